"""gpurun by itself: in larger networks, on two threads, and with narrower vectors."""

import os
from dataclasses import replace
from itertools import product
from statistics import median

import machine
from compare import LEAST_SAMPLES, Effort, brief_run, whole_run
from inputs import Inputs
from processes import BenchError, Host, Record
from rules import RATE, RULES

LINEAR_SIZES = (10_000, 100_000)
# The deep network that is too wide for a whole run. With two layers of 10000, these samples take seconds.
WIDE_DEPTH = 2
WIDE_SAMPLES = 256


def growth(host: Host, inputs: Inputs, rule: str, effort: Effort) -> Record:
    """A step's median time and the peak memory at each size, in turn, over the same number of samples."""
    probe = brief_run(host, inputs, "cpu", LEAST_SAMPLES, f"--hidden={LINEAR_SIZES[0]}", *RULES[rule].flags())
    samples = LEAST_SAMPLES * max(1, int(effort.burst / probe["step"] / LEAST_SAMPLES))
    runs: dict[int, list[Record]] = {hidden: [] for hidden in LINEAR_SIZES}
    for _, hidden in product(range(effort.rounds), LINEAR_SIZES):
        # The output layer's rate must fall as it widens, or the run diverges.
        flags = [f"--hidden={hidden}", f"--lr={RATE},{RATE * LINEAR_SIZES[0] / hidden}", *RULES[rule].flags()]
        runs[hidden].append(brief_run(host, inputs, "cpu", samples, *flags))
    return {
        str(hidden): {name: median(run[name] for run in turns) for name in ("samples", "step", "memory")}
        for hidden, turns in runs.items()
    }


def wide_and_deep(host: Host, hidden: int) -> Record:
    """One short run on all of MNIST. It ends with a full validation, so that its peak memory is a whole run's."""
    flags = [f"--depth={WIDE_DEPTH}", f"--hidden={hidden}", f"--max-samples={WIDE_SAMPLES}"]
    run = host.train("--device=cpu", "--target-accuracy=0", *flags)
    if run["status"] == "diverged":
        raise BenchError(f"gpurun train {' '.join(flags)} diverged")
    times = {"step": run["seconds"]["train"] / run["samples"], "validate": run["seconds"]["validate"]}
    return {name: run[name] for name in ("samples", "memory", "version")} | times | {"depth": WIDE_DEPTH}


def alternate(hosts: dict[str, Host], hidden: int, effort: Effort) -> Record:
    """Wall times of the dense rule's whole run."""
    times: Record = {name: [] for name in hosts}
    for _ in range(effort.rounds):
        for name, host in hosts.items():
            times[name].append(whole_run(host, effort.target, f"--hidden={hidden}")["wall"])
    return times


def threads(host: Host, hidden: int, effort: Effort) -> Record | None:
    if len(os.sched_getaffinity(0)) < 2:
        return None
    return alternate({str(count): replace(host, threads=count) for count in (1, 2)}, hidden, effort)


def simd(host: Host, hidden: int, effort: Effort) -> Record | None:
    if not {"avx512f", "avx512dq", "avx512vl"} <= set(machine.cpu_field("flags").split()):
        return None
    levels = {level: replace(host, variables={"GPURUN_SIMD": level}) for level in ("avx512", "avx2")}
    return alternate(levels, hidden, effort)
