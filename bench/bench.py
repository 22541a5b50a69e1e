"""Measures gpurun against its peers. `make bench` builds what this needs, and runs it."""

import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timezone
from itertools import product
from pathlib import Path
from statistics import median

import machine
import options
import results
import scaling
import subnets
import tables
from agreement import Checker
from compare import Effort, compare
from figures import SCRIPTS, Cell, cells, number
from inputs import Case, Inputs
from processes import BenchError, Host, Record
from rules import DEEP_RULE, DEEP_UNITS, RULES

# The peers that have a GPU form.
GPU_PEERS = ("torch", "jax")
# The sizes at which the bare NumPy step is timed.
BARE_SIZES = (1000, 10_000)


class Bench:
    def __init__(self, chosen: Namespace, scratch: Path) -> None:
        self.options, self.began = chosen, time.perf_counter()
        self.run = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
        self.path = chosen.out / "results.json"
        self.results = results.resume(
            self.path, machine.describe() | {"threads": chosen.threads, "target": chosen.target}
        )
        self.effort = Effort(chosen.target, chosen.rounds, chosen.burst, chosen.patience)
        self.host = Host(chosen.tools, scratch, chosen.gpurun.absolute(), chosen.threads)
        self.core = replace(self.host, threads=1)
        self.inputs = Inputs(self.host, scratch)
        self.failures: list[str] = []

    def attempt(self, name: str, measure: Callable[..., str], *arguments: object) -> None:
        """Saves after each part, so that neither a failure nor Ctrl-C loses the others."""
        try:
            summary = measure(*arguments)
        except BenchError as error:
            summary = "failed"
            self.failures.append(f"{name}: {error}")
        results.write(self.path, self.results)
        print(f"{time.perf_counter() - self.began:4.0f} s  {name}: {summary}", file=sys.stderr)

    def measure(self) -> None:
        chosen, sections = self.options, self.options.sections
        if "peak" in sections:
            self.attempt("peak", self.peak)
        for device in chosen.devices or ["cpu", *(["cuda"] if self.results["setup"]["gpu"] else [])]:
            with closing(Checker(replace(self.host, device=device))) as checker:
                for network in self.networks():
                    self.attempt(results.key(device, *network), self.case, checker, *network)
        largest = max(chosen.sizes)
        if "subnets" in sections and subnets.sizes(largest):
            self.attempt(f"subnets/{largest}", self.sweep, largest)
        if "depth" in sections and DEEP_RULE in chosen.rules and largest > DEEP_UNITS:
            self.attempt(f"depth/{largest}", self.wide_and_deep, largest)
        for rule in chosen.rules if "scaling" in sections else []:
            if not RULES[rule].has_formula:
                self.attempt(f"scaling/{rule}", self.growth, rule)
        for section, count in (("threads", 1), ("simd", 2)):
            for hidden in sorted(chosen.sizes)[-count:] if section in sections else []:
                self.attempt(f"{section}/{hidden}", self.against_itself, section, hidden)

    def networks(self) -> list[tuple[str, int, int]]:
        """The rule, width and depth of each case that is to be checked, and perhaps timed."""
        chosen, found = self.options, []
        if {"agreement", "compare"} & set(chosen.sections):
            pairs = product(chosen.sizes, chosen.rules)
            found += [(rule, hidden, 1) for hidden, rule in pairs if hidden in RULES[rule].sizes(chosen.sizes)]
        if {"agreement", "depth"} & set(chosen.sections) and DEEP_RULE in chosen.rules:
            found += [(DEEP_RULE, n, depth) for n, depth in product(chosen.sizes, chosen.depths) if n <= DEEP_UNITS]
        return found

    def peak(self) -> str:
        self.results["peak"] |= machine.peak(self.core, 5 * self.effort.burst)
        return f"{number(self.results['peak']['fma'] / 1e9)}e9 multiply-adds a second"

    def sweep(self, hidden: int) -> str:
        stored = self.results["subnets"].setdefault(str(hidden), {})
        peers = [peer for peer in self.options.peers if peer in SCRIPTS]
        for peer, gave in subnets.disagreements(self.host, self.inputs.checked(subnets.RULE, hidden), peers).items():
            peers.remove(peer)
            stored.pop(peer, None)
            self.failures.append(f"subnets/{hidden}: {peer} disagrees, so is not timed: {gave}")
        records = subnets.compare(self.host, self.inputs, hidden, peers, self.effort)
        stored |= {name: record | {"run": self.run} for name, record in records.items()}
        return "seconds: " + ", ".join(f"{name} {number(median(record['whole']))}" for name, record in records.items())

    def wide_and_deep(self, hidden: int) -> str:
        run = self.results["depth"][str(hidden)] = scaling.wide_and_deep(self.core, hidden) | {"run": self.run}
        return f"{number(run['step'] * 1e6)} µs a step, {number(run['memory'] / 1e6)} MB"

    def growth(self, rule: str) -> str:
        runs = self.results["scaling"][rule] = scaling.growth(self.core, self.inputs, rule, self.effort)
        return "µs a step: " + ", ".join(f"{number(run['step'] * 1e6)} at N = {n}" for n, run in runs.items())

    def against_itself(self, section: str, hidden: int) -> str:
        measure = scaling.threads if section == "threads" else scaling.simd
        times = self.results[section][str(hidden)] = measure(self.core, hidden, self.effort)
        if not times:
            return "this CPU offers no choice"
        return "seconds: " + ", ".join(f"{number(median(walls))} with {name}" for name, walls in times.items())

    def case(self, checker: Checker, rule: str, hidden: int, depth: int) -> str:
        peers = [peer for peer in self.options.peers if checker.host.device == "cpu" or peer in GPU_PEERS]
        peers = [peer for peer in peers if depth == 1 or peer in SCRIPTS]
        checked = self.inputs.checked(rule, hidden, depth)
        agreeing = [peer for peer in peers if peer == "bare" or self.agrees(checker, peer, checked)]
        if ("compare" if depth == 1 else "depth") not in self.options.sections:
            return "checked"
        return self.time(checker.host, self.inputs.timed(rule, hidden, depth), agreeing)

    def agrees(self, checker: Checker, peer: str, case: Case) -> bool:
        key = results.key(checker.host.device, case.rule, case.hidden, case.depth)
        check = checker.check(peer, case)
        self.results["agreement"].setdefault(key, {})[peer] = check
        if not check["agrees"]:
            self.results["compare"].get(key, {}).pop(peer, None)
            self.failures.append(f"{key}: {peer} disagrees, so is not timed: {check['peer']} against {check['gpurun']}")
        return bool(check["agrees"])

    def time(self, host: Host, case: Case, peers: list[str]) -> str:
        timed = [peer for peer in peers if peer != "bare" or case.hidden in BARE_SIZES]
        records: dict[str, Record] = compare(host, self.inputs, case, timed, self.effort)
        for name, record in records.items():
            record["run"] = self.run
            if name not in ("gpurun", "gorgonia"):
                record["version"] = machine.version(name)
        key = results.key(host.device, case.rule, case.hidden, case.depth)
        self.results["compare"].setdefault(key, {}).update(records)
        cell = Cell(host.device, case.rule, case.hidden, records, case.depth)
        return "µs a step: " + ", ".join(f"{name} {number(cell.step(name) * 1e6)}" for name in records)

    def report(self) -> None:
        out, rendered = self.options.out, tables.render(self.results)
        (out / "tables.md").write_text(tables.page(rendered), encoding="utf-8")
        if cells(self.results, "cpu") + cells(self.results, "cuda") and not self.options.no_chart:
            import chart  # Here, so that all else works without Matplotlib.

            chart.draw(self.results, out / "chart.svg")
        print("Whole runs:", rendered["runs"], "The peers' whole runs, in seconds:", rendered["peer-runs"], sep="\n\n")
        if any(RULES[cell.rule].has_formula for cell in cells(self.results, "cpu")):
            print("With formulas:", rendered["formula-runs"], rendered["formula-peer-runs"], sep="\n\n")
        if cells(self.results, "cpu", deep=True):
            print("With several hidden layers:", rendered["depth-runs"], rendered["depth-peer-runs"], sep="\n\n")
        print(f"{rendered['marks']}\nAll results are in {out}.")
        if self.failures:
            raise BenchError("some of it failed:\n" + "\n".join(self.failures))


def main() -> None:
    chosen = options.parse()
    for needed in (chosen.gpurun, *(chosen.tools / name for name in ("watch", "peak", "mnist.npz"))):
        if not needed.exists():
            raise BenchError(f"{needed} is missing: make bench builds it")
    chosen.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=chosen.tools) as scratch:
        bench = Bench(chosen, Path(scratch))
        bench.measure()
    bench.report()


if __name__ == "__main__":
    try:
        main()
    except (BenchError, OSError) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
