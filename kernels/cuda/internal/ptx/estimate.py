"""Estimate the µs that a training sample of MNIST would take on an RTX A6000. Nothing is timed.

Each rule runs on the emulator, which counts, and model.py turns the counts into time. An estimate
that differs from the manual's is shown beside it.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import a6000
import model
import textbook
from toolkit import Resources, assemble

# Fields of engine.Config.
Settings = dict[str, str | float]

# The rules of docs/performance.md.
RULES: dict[str, tuple[str, Settings]] = {
    "dense": ("dense", {}),
    "neuron-mask": ("neuron mask of 60", {"Mask": "neuron", "Plastic": 60}),
    "subnet": ("subnet of 100", {"Mask": "subnet", "Plastic": 100}),
    "synapse-mask": ("synapse mask at its optimum", {"Mask": "synapse"}),
    "top-k-neuron": ("top-k by neuron (0.1)", {"Select": "neuron", "SelectFraction": 0.1}),
    "top-k-layer": ("top-k by layer (0.01)", {"Select": "layer", "SelectFraction": 0.01}),
    "cache": ("caching (θ = 0.001)", {"CacheThreshold": 0.001}),
}
# Some of them with two hidden layers. gpurun doctor does not time these.
DEEP_RULES = {
    f"deep-{rule}": (f"depth 2, {RULES[rule][0]}", RULES[rule][1] | {"Depth": 2})
    for rule in ("dense", "subnet", "top-k-layer", "cache")
}
# Nor these, which are users' formulas.
FORMULA_RULES: dict[str, tuple[str, Settings]] = {
    "cost": ("dense, with a cost of the write", {"Cost": "abs(dw)*where(dw > 0, 1, 0.2)"}),
    "momentum": ("momentum as formulas", {"State": "0.9*s + dw", "Propose": "0.1*s"}),
    "score": ("top-k by layer (0.01) with a score", RULES["top-k-layer"][1] | {"Score": "abs(w + dw - w0)"}),
}
ALL_RULES = RULES | DEEP_RULES | FORMULA_RULES
VALIDATION = "validation"
TITLES = {rule: title for rule, (title, _) in ALL_RULES.items()} | {VALIDATION: "a validation sample"}
SIZES = (100, 1000, 10000)
# Two blocks of samples are counted, after two in which a cache fills and the errors settle.
WARM_UP = SAMPLES = 128
# The validation samples are held out of MNIST's training images.
VALIDATION_SAMPLES, MNIST = 512, 60000
HEADER = [
    "| rule | N | one run, estimated µs | bound | full GPU, estimated µs | bound | team |",
    "|---|--:|--:|---|--:|---|--:|",
]
PRESET_FIGURES = {
    "Guessed": "the GPU",
    "AtLimits": "the GPU, if every run went on to its limit",
    "Longest": "the longest run, with the team that it has on a full GPU",
    "Host": "one core of the host, for initial weights and judging validations",
    "CPU": "one core in place of the GPU",
}


@dataclass(frozen=True)
class Cell:
    """A rule at one size, counted alone and with the team and the cache that it has on a full GPU."""

    rule: str
    size: int
    alone: model.Kernel
    crowded: model.Kernel

    @property
    def times(self) -> tuple[model.Estimate, model.Estimate]:
        return model.one_run(self.alone), model.full_gpu(self.crowded)

    @property
    def row(self) -> str:
        times = [text for time in self.times for text in (rounded(time.microseconds), time.bound)]
        cells = [TITLES[self.rule], str(self.size), *times, f"{self.crowded.counts['thread blocks']:.0f}"]
        return f"| {' | '.join(cells)} |"


def report_of(arguments: argparse.Namespace, order: dict[str, object], l2_bytes: int) -> dict[str, float]:
    """Have model_test.go train on an emulated A6000."""
    with tempfile.NamedTemporaryFile() as report:
        environment = {name: value for name, value in os.environ.items() if not re.match("GPURUN_EMUL|CUDA_", name)}
        environment |= {
            "GPURUN_EMULATOR_MULTIPROCESSORS": str(a6000.MULTIPROCESSORS),
            "GPURUN_EMULATOR_L2": str(l2_bytes),
            "GPURUN_TEST_COUNT": json.dumps(order | {"Report": report.name}),
            "LD_LIBRARY_PATH": str(arguments.emulator.resolve().parent),
        }
        command = [arguments.tests, "-test.run", "TestCountForTheModel"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{order}:\n{done.stdout}{done.stderr}")
        figures: dict[str, float] = json.load(report)
        return figures


def count_cell(arguments: argparse.Namespace, rule: str, size: int, resources: dict[str, Resources]) -> Cell:
    """Count a rule, and give the launches for one sample."""
    config: Settings = {"Device": "cuda", "Hidden": size, "TargetAccuracy": 0, "ValidateEvery": WARM_UP}
    if rule == VALIDATION:
        config |= {"MaxSamples": 0, "ValidationFraction": VALIDATION_SAMPLES / MNIST}
        warm_up, samples = 0, VALIDATION_SAMPLES
    else:
        config |= ALL_RULES[rule][1] | {"MaxSamples": WARM_UP + SAMPLES, "ValidationFraction": 0.0001}
        warm_up, samples = WARM_UP, SAMPLES

    def count(l2_bytes: int, **order: object) -> model.Kernel:
        report = report_of(arguments, {"Config": config, "WarmUp": warm_up} | order, l2_bytes)
        kernel = model.kernels_in(report, resources)[0]
        return replace(kernel, launches=kernel.launches / samples)

    # The teams of a full GPU share its L2 cache by their sizes, which one sample is enough to show.
    brief = {} if rule == VALIDATION else {"Config": config | {"MaxSamples": 1}, "WarmUp": 0}
    team = count(a6000.L2_BYTES, Crowded=True, **brief)
    l2_share = int(a6000.L2_BYTES * team.counts["thread blocks"] / model.seats(team))
    return Cell(rule, size, count(a6000.L2_BYTES), count(l2_share, Crowded=True))


def preset_rows(arguments: argparse.Namespace) -> list[str]:
    """Have model_test.go add up the runs of the paper's full preset."""
    command = [arguments.tests, "-test.v", "-test.run", "TestEstimateAPlan"]
    environment = {**os.environ, "GPURUN_TEST_PLAN": str(arguments.preset)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    seconds = json.loads(done.stdout.partition("seconds: ")[2].splitlines()[0])
    return [f"| {title} | {rounded(seconds[key])} |" for key, title in PRESET_FIGURES.items()]


def rounded(amount: float) -> str:
    return f"{float(f'{amount:.2g}'):g}"


def describe(kernel: model.Kernel) -> str:
    """Say what one sample takes on a full GPU."""
    each = kernel.launches
    demands = ", ".join(f"{part} {rounded(each * time)}" for part, time in model.crowded_demands(kernel).items())
    skipped = ("launches", "thread blocks", "warps", " instructions")
    counts = ", ".join(f"{name} {each * n:.0f}" for name, n in kernel.counts.items() if not name.endswith(skipped))
    return f"    µs of the whole GPU: {demands}\n    {counts}"


def reconcile(row: str, key_cells: int, manual: list[str]) -> bool:
    """Print a row, and put it in place of the manual's. Report whether that was the same."""
    key = "|".join(row.split("|")[: key_cells + 1]) + "|"
    places = [index for index, line in enumerate(manual) if line.startswith(key) and line.count("|") == row.count("|")]
    if len(places) != 1:
        sys.exit(f"The manual needs one row like this:\n{row}")
    old, manual[places[0]] = manual[places[0]], row
    print(row if old == row else f"{row}\n{old} in the manual", flush=True)
    return old == row


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in (
        "toolkit",
        "tests",
        "emulator",
        "ptx",
        "textbook-emulator",
        "textbook-ptx",
        "manual",
        "doctor",
        "preset",
    ):
        parser.add_argument(f"--{name}", type=Path, required=True, help="given by make")
    parser.add_argument("--rules", nargs="+", choices=TITLES, default=TITLES)
    parser.add_argument("--sizes", nargs="+", type=int, choices=SIZES, default=SIZES)
    parser.add_argument("--counts", action="store_true", help="show what each row counted on a full GPU")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--publish", action="store_true", help="write the estimates into the manual")
    action.add_argument("--check", action="store_true", help="fail if the manual has others")
    return parser.parse_args()


def main() -> None:
    arguments = read_arguments()
    manual = arguments.manual.read_text().split("\n")
    print("The model's check, on float32 matrix products of size 4096:\n")
    outside = textbook.table(arguments.toolkit, arguments.textbook_emulator, arguments.textbook_ptx)
    print(*outside[:2], sep="\n")
    same = [reconcile(row, 1, manual) for row in outside[2:]]
    print("\nEstimates for a training sample on an RTX A6000. No GPU was timed.\n", *HEADER, sep="\n")
    resources = assemble(arguments.toolkit, arguments.ptx, 86)
    doctor = {tuple(line.split(",")[:2]): line for line in arguments.doctor.read_text().splitlines()}
    wanted = [(rule, size) for rule in arguments.rules for size in arguments.sizes]
    # An inner layer grows with the square of the size, and soon takes minutes to count.
    widest = SIZES[0] if arguments.check else SIZES[1]
    wanted = [(rule, size) for rule, size in wanted if rule not in DEEP_RULES or size <= widest]
    # Formulas are slow to count too.
    wanted = [(rule, size) for rule, size in wanted if rule not in FORMULA_RULES or size == SIZES[0]]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for cell in pool.map(lambda pair: count_cell(arguments, pair[0], pair[1], resources), wanted):
            same.append(reconcile(cell.row, 2, manual))
            if arguments.counts:
                print(describe(cell.crowded))
            if cell.rule in RULES:
                key = (cell.rule, str(cell.size))
                line = ",".join([*key, *(rounded(time.microseconds) for time in cell.times)])
                same.append(doctor.get(key) == line)
                doctor[key] = line
    print("\nEstimated seconds for the paper's full preset:\n")
    same += [reconcile(row, 1, manual) for row in preset_rows(arguments)]
    if arguments.publish:
        arguments.manual.write_text("\n".join(manual))
        arguments.doctor.write_text("\n".join([*doctor.values(), ""]))
    elif arguments.check and not all(same):
        sys.exit(f"{arguments.manual} or {arguments.doctor} is out of date: make gpu-model MODEL=--publish")


if __name__ == "__main__":
    main()
