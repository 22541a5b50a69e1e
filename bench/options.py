"""The benchmark's command line."""

import argparse
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from compare import DEEP_PATIENCE
from figures import PEERS
from results import SECTIONS
from rules import DEEP_RULE, DEEP_UNITS, FORMULA_UNITS, RULES, TARGET


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not 1 or more")
    return int(text)


def sizes(text: str) -> list[int]:
    return [positive(part) for part in text.split(",")]


def depths(text: str) -> list[int]:
    if 1 in (chosen := sizes(text)):
        raise argparse.ArgumentTypeError("one hidden layer is measured by the section compare: give 2 or more")
    return chosen


def some_of(known: Iterable[str]) -> Callable[[str], list[str]]:
    def names(text: str) -> list[str]:
        chosen = [] if text == "none" else text.split(",")
        if unknown := [name for name in chosen if name not in known]:
            raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not one of {', '.join(known)}")
        return [name for name in known if name in chosen]

    return names


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description="Measures gpurun against its peers. What is measured again replaces its part of results.json.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    for flag, known, meaning in (
        ("--sections", SECTIONS, "what to measure; compare and depth include their agreement"),
        ("--rules", list(RULES), f"the rules to compare; depth has only {DEEP_RULE}, and scaling no formulas"),
        ("--peers", [*PEERS, "bare"], "or none; bare is the bare NumPy step"),
    ):
        parser.add_argument(flag, type=some_of(known), default=",".join(known), help=meaning)
    add = parser.add_argument
    widths = f"hidden units; the sweep of subnets takes the most, and a formula the nearest to {FORMULA_UNITS}"
    add("--sizes", type=sizes, default="100,1000,10000", help=widths)
    add("--depths", type=depths, default="2,3", help=f"hidden layers to compare, at the sizes up to {DEEP_UNITS}")
    add("--devices", type=some_of(["cpu", "cuda"]), help="if not given, cpu, and cuda where there is a GPU")
    add("--threads", type=positive, default=1, help="cores for gpurun and for each peer")
    add("--target", type=float, default=TARGET, help="the accuracy that ends a whole run")
    add("--rounds", type=positive, default=3, help="turns that each contender takes")
    add("--burst", type=float, default=0.2, help="seconds of steps in a peer's turn")
    budget = f"seconds for the peers' whole runs of one rule and size, or inf; depth has {DEEP_PATIENCE} times as long"
    add("--patience", type=float, default=10, help=budget)
    add("--gpurun", type=Path, default=".cache/bench/gpurun", help="the binary to measure")
    add("--tools", type=Path, default=".cache/bench", help="where make put watch, peak and mnist.npz")
    add("--out", type=Path, default=".cache/bench/out", help="the folder for results.json, tables.md and chart.svg")
    add("--no-chart", action="store_true", help="do without Matplotlib")
    if not hasattr(os, "sched_getaffinity"):
        parser.error("this needs Linux, to keep each process on its cores")
    options = parser.parse_args()
    if options.threads > len(os.sched_getaffinity(0)):
        parser.error(f"--threads: only {len(os.sched_getaffinity(0))} CPUs are available")
    if not 0 < options.target <= 1:
        parser.error("--target must be above 0 and at most 1")
    if not 0 < options.burst <= 60:
        parser.error("--burst must be above 0 and at most 60")
    return options
