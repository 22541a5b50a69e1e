"""Times gpurun and its peers in turn, on one rule at one size."""

import time
from dataclasses import dataclass
from statistics import median

from figures import estimates
from inputs import BRIEF_TESTS, FULL_TESTS, Case, Inputs
from processes import BenchError, Host, Record
from rules import RULES

# Three times what the slowest rule needs at N = 100, so that a run that never learns still ends.
MAX_SAMPLES = 450_000
# Whatever takes longer than this many seconds is steady enough to be measured once.
REPEATABLE = 2.0
# The fewest samples over which gpurun's step is timed. In the first hundred, a cache hardly consolidates.
LEAST_SAMPLES = 512
# A deep network's whole runs get this many times the patience, so that by default the fastest peer's fits at N = 1000.
DEEP_PATIENCE = 7


@dataclass(frozen=True)
class Effort:
    target: float
    rounds: int
    # Seconds for one timing of a step, and for the whole runs of all peers in one case.
    burst: float
    patience: float


def whole_run(host: Host, target: float, *flags: str) -> Record:
    run = host.train(f"--device={host.device}", f"--target-accuracy={target}", f"--max-samples={MAX_SAMPLES}", *flags)
    if run["status"] != "reached":
        raise BenchError(f"gpurun train {' '.join(flags)} ended as {run['status']}, short of {target}")
    return run


def brief_run(host: Host, inputs: Inputs, device: str, samples: int, *flags: str) -> Record:
    """Steps with no validation between them. Adds `step`, in seconds."""
    length = f"--max-samples={samples}"
    run = host.train(f"--device={device}", f"--data={inputs.brief}", "--target-accuracy=0", length, *flags)
    return run | {"step": run["seconds"]["train"] / run["samples"]}


class Ours:
    def __init__(self, host: Host, inputs: Inputs, case: Case, effort: Effort) -> None:
        self.host, self.inputs, self.case, self.effort = host, inputs, case, effort
        first = whole_run(host, effort.target, *case.flags())
        self.record = {name: first[name] for name in ("samples", "accuracy", "memory", "seconds", "version")}
        self.record |= {"whole": [first["wall"]], "step": []}

    def burst(self) -> None:
        # Never longer than a whole run, in which a subnet meets most samples for the first time.
        share = min(1, 2 * self.effort.burst / self.record["seconds"]["train"])
        samples = max(LEAST_SAMPLES, int(share * self.record["samples"]))
        run = brief_run(self.host, self.inputs, self.host.device, samples, *self.case.flags())
        self.record["step"].append(run["step"])

    def again(self) -> None:
        whole = self.record["whole"]
        if len(whole) < self.effort.rounds and whole[0] < REPEATABLE:
            whole.append(whole_run(self.host, self.effort.target, *self.case.flags())["wall"])


class Gorgonia:
    """The reference device. Its validation is timed on a few samples, and scaled."""

    def __init__(self, host: Host, inputs: Inputs, case: Case, effort: Effort) -> None:
        self.host, self.inputs, self.case, self.effort = host, inputs, case, effort
        self.record: Record = {"step": [], "validate": [], "compile": 0.0}

    def burst(self) -> None:
        steps = self.record["step"]
        if steps and steps[0] > REPEATABLE / 4:
            return
        samples = max(2, int(self.effort.burst / steps[0]) if steps else 10_000 // self.case.hidden)
        run = brief_run(self.host, self.inputs, "reference", samples, *self.case.flags())
        seconds = run["seconds"]
        steps.append(run["step"])
        self.record["validate"].append(seconds["validate"] * FULL_TESTS / BRIEF_TESTS)
        self.record |= {"startup": run["wall"] - seconds["train"] - seconds["validate"], "memory": run["memory"]}

    def finish(self) -> None:
        pass


class Script:
    """A Python peer, whose process waits between its turns."""

    def __init__(self, peer: str, host: Host, case: Case, effort: Effort) -> None:
        self.validates, self.effort, self.chunk = peer != "bare", effort, RULES[case.rule].chunk(case.hidden)
        self.keeps = self.validates and RULES[case.rule].mask == "subnet"
        self.worker = host.worker(peer)
        compiling = self.worker.ask("open", **case.request(host.device))["compile"]
        self.record: Record = {"startup": time.perf_counter() - self.worker.began - compiling, "step": []}
        self.record |= {"validate": [], "compile": 0.0}
        self.worker.ask("burst", chunk=self.chunk, seconds=0)  # Touches its memory, and compiles.

    def burst(self) -> None:
        self.record["step"].append(self.worker.ask("burst", chunk=self.chunk, seconds=self.effort.burst)["step"])
        if self.keeps:
            self.record.setdefault("known_step", []).append(self.worker.ask("repeat", chunk=self.chunk)["step"])
        if self.validates and sum(self.record["validate"]) < REPEATABLE / 2:
            reply = self.worker.ask("validate")
            self.record["validate"].append(reply["seconds"])
            self.record["compile"] = reply["compile"]

    def finish(self) -> None:
        self.record["memory"] = self.worker.finish()["memory"]


def run_whole(peer: str, host: Host, case: Case, samples: int) -> Record:
    """The peer learns as many samples as gpurun needed, so that chance does not favour either."""
    if peer == "gorgonia":
        # Its validations end early as gpurun's do. A curve makes them full.
        flags = ["--device=reference", "--target-accuracy=0", f"--curve={case.init.with_suffix('.csv')}"]
        return host.train(*case.flags(), *flags, f"--max-samples={samples}")
    worker = host.worker(peer)
    worker.ask("open", **case.request(host.device))
    return worker.ask("run", samples=samples) | worker.finish()


def run_fastest(host: Host, ours: Ours, records: dict[str, Record]) -> None:
    """Spends the patience on whole runs: the fastest peer first, in turn with gpurun."""
    effort, samples = ours.effort, ours.record["samples"]
    expected = {peer: median(estimates(record, samples)) for peer, record in records.items() if peer != "bare"}
    left = effort.patience * (DEEP_PATIENCE if ours.case.depth > 1 else 1)
    for peer in sorted(expected, key=expected.__getitem__):
        runs: list[Record] = []
        while len(runs) < effort.rounds and expected[peer] <= left:
            runs.append(run_whole(peer, host, ours.case, samples))
            left -= runs[-1]["wall"]
            ours.again()
        if runs:
            records[peer] |= {"whole": [run["wall"] for run in runs], "samples": samples}
            records[peer] |= {"accuracy": runs[0]["accuracy"], "memory": runs[0]["memory"]}


def compare(host: Host, inputs: Inputs, case: Case, peers: list[str], effort: Effort) -> dict[str, Record]:
    ours = Ours(host, inputs, case, effort)
    rivals: dict[str, Gorgonia | Script] = {
        peer: Gorgonia(host, inputs, case, effort) if peer == "gorgonia" else Script(peer, host, case, effort)
        for peer in peers
    }
    for _ in range(effort.rounds):
        ours.burst()
        for rival in rivals.values():
            rival.burst()
    for rival in rivals.values():
        rival.finish()
    records = {peer: rival.record for peer, rival in rivals.items()}
    run_fastest(host, ours, records)
    for _ in range(effort.rounds):
        ours.again()
    return {"gpurun": ours.record} | records
