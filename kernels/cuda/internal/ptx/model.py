"""From the emulator's counts to an estimate of time on an RTX A6000, and what bounds it.

Each resource needs some time for its share of the work, and they all work at once, so the slowest
decides. One of the resources is a place on a multiprocessor: a thread block keeps its place for its
own work and its longest dependent path, during which only other blocks can use the pipes. These are
the asymptotic bounds of a closed queueing network, whose customers are the thread blocks.
"""

import math
from dataclasses import dataclass

import a6000
from costs import PIPES
from toolkit import Resources

SECTOR_BYTES = 32
# A launch of a cohort comes with two copies to the GPU and one back.
CALLS = 4


@dataclass(frozen=True)
class Kernel:
    """Some launches of one kernel. The counts are the report's, for the average launch."""

    name: str
    launches: float
    counts: dict[str, float]
    resources: Resources

    @property
    def warps(self) -> int:
        return round(self.counts["warps"] / self.counts["thread blocks"])


@dataclass(frozen=True)
class Estimate:
    microseconds: float
    bound: str


def kernels_in(report: dict[str, float], resources: dict[str, Resources]) -> list[Kernel]:
    """Pick the kernels whose launches were counted out of a report."""
    kernels = []
    for name, used in resources.items():
        suffix = f" of {name}"
        if launches := report.get("counted launches" + suffix, 0):
            counts = {key.removesuffix(suffix): n / launches for key, n in report.items() if key.endswith(suffix)}
            kernels.append(Kernel(name, launches, counts, used))
    return kernels


def round_up(amount: int, unit: int) -> int:
    return -(-amount // unit) * unit


def resident_blocks(kernel: Kernel) -> int:
    """Return how many thread blocks fit on a multiprocessor. Each scheduler has its own registers."""
    registers = round_up(32 * kernel.resources.registers, a6000.REGISTER_UNIT)
    warps = min(a6000.WARPS, a6000.REGISTERS // a6000.SCHEDULERS // registers * a6000.SCHEDULERS)
    shared = round_up(kernel.resources.shared_bytes + a6000.RESERVED_SHARED_BYTES, a6000.SHARED_UNIT)
    return min(a6000.THREAD_BLOCKS, warps // kernel.warps, a6000.SHARED_BYTES // shared)


def l2_bytes(kernel: Kernel) -> float:
    return SECTOR_BYTES * (kernel.counts["sectors in L2"] + kernel.counts["sectors in DRAM"])


def work(kernel: Kernel, schedulers: int = a6000.SCHEDULERS) -> dict[str, float]:
    """Return the µs that each part of one multiprocessor would need for the whole launch."""
    counts = kernel.counts
    cycles = {f"{pipe} pipe": counts[f"{pipe} slots"] * each for pipe, each in a6000.PIPE_CYCLES.items()}
    cycles["issue"] = sum(counts[f"{pipe} slots"] for pipe in PIPES) / (schedulers * a6000.ISSUE_RATE)
    cycles["banks"] = counts["memory passes"]
    cycles["L2"] = l2_bytes(kernel) / a6000.L2_PORT_BYTES
    return {part: amount / a6000.CYCLES_IN_MICROSECOND for part, amount in cycles.items()}


def work_alone(kernel: Kernel) -> dict[str, float]:
    """Return the same for thread blocks that run one at a time, and so may leave schedulers idle."""
    return work(kernel, min(a6000.SCHEDULERS, kernel.warps))


def shared_demands(kernel: Kernel) -> dict[str, float]:
    """Return the µs for which a launch needs each resource of the whole GPU."""
    counts = kernel.counts
    demands = {part: time / a6000.MULTIPROCESSORS for part, time in work(kernel).items()}
    demands["L2"] = l2_bytes(kernel) / a6000.L2_BANDWIDTH
    demands["DRAM"] = SECTOR_BYTES * (counts["sectors in DRAM"] + counts["sectors written back"]) / a6000.DRAM_BANDWIDTH
    lifetimes = counts["summed paths"] / a6000.CYCLES_IN_MICROSECOND + max(work_alone(kernel).values())
    demands["occupancy"] = lifetimes / (a6000.MULTIPROCESSORS * resident_blocks(kernel))
    return demands


def slowest(times: dict[str, float]) -> Estimate:
    bound = max(times, key=times.__getitem__)
    return Estimate(times[bound], bound)


def launch_time(kernel: Kernel) -> Estimate:
    """Estimate one launch that has the GPU to itself."""
    counts, times = kernel.counts, shared_demands(kernel)
    # Thread blocks are not divided, so some multiprocessor gets more than its share.
    largest_share = math.ceil(counts["thread blocks"] / a6000.MULTIPROCESSORS) / counts["thread blocks"]
    times |= {part: max(times[part], time * largest_share) for part, time in work(kernel).items()}
    # And no launch ends before its longest thread block does.
    own = slowest(work_alone(kernel))
    busy = own.microseconds * counts["busiest block"] / counts["warp instructions"]
    waiting = counts["longest path"] / a6000.CYCLES_IN_MICROSECOND
    times["latency" if waiting > busy else f"one block's {own.bound}"] = waiting + busy
    return slowest(times)


def seats(kernel: Kernel) -> int:
    return a6000.MULTIPROCESSORS * resident_blocks(kernel)


def one_run(kernel: Kernel) -> Estimate:
    """Estimate the launches of a run that has the GPU to itself."""
    launch = launch_time(kernel)
    return Estimate(kernel.launches * (launch.microseconds + CALLS * a6000.LAUNCH_MICROSECONDS), launch.bound)


def crowded_demands(kernel: Kernel) -> dict[str, float]:
    """Return the µs for which one team needs each resource of a GPU whose other seats have such teams too."""
    counts, demands = kernel.counts, shared_demands(kernel)
    # Every member keeps its seat until the slowest has ended.
    busy = max(work_alone(kernel).values()) * counts["busiest block"] / counts["warp instructions"]
    lifetime = counts["longest path"] / a6000.CYCLES_IN_MICROSECOND + busy
    return demands | {"occupancy": max(demands["occupancy"], lifetime * counts["thread blocks"] / seats(kernel))}


def full_gpu(kernel: Kernel) -> Estimate:
    """Estimate what one team's launches add to the time of a full cohort, whose teams share each launch."""
    team = slowest(crowded_demands(kernel))
    gaps = CALLS * a6000.LAUNCH_MICROSECONDS * kernel.counts["thread blocks"] / seats(kernel)
    return Estimate(kernel.launches * (team.microseconds + gaps), team.bound)
