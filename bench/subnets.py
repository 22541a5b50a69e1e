"""A sweep of subnet sizes at one seed, whose runs can share the work of their frozen units."""

import csv
import json
import tempfile
from pathlib import Path

from agreement import SAMPLES, verdict
from compare import MAX_SAMPLES, Effort
from inputs import Case, Inputs
from processes import BenchError, Host, Process, Record
from rules import SUBNET_SIZES

RULE = "subnet"


def sizes(hidden: int) -> list[int]:
    return [size for size in SUBNET_SIZES if size < hidden]


def sweep(host: Host, case: Case, settings: Record) -> Record:
    """One `gpurun sweep`, with its `runs` by size. Its seed gives the weights that the peers read from a file."""
    order = str(case.order.absolute())
    settings = settings | {"hidden": case.hidden, "mask": RULE, "plastic": sizes(case.hidden), "order": order}
    folder = Path(tempfile.mkdtemp(dir=host.scratch))
    plan = folder / "plan.toml"
    plan.write_text("[base]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items()))
    usage = Process(host, [str(host.gpurun), "sweep", str(plan), f"--out={folder}", "--device=cpu"]).finish()
    with (folder / "results.csv").open(newline="") as table:
        return usage | {"runs": list(csv.DictReader(table))}


def peer_sweep(host: Host, peer: str, case: Case, samples: list[int]) -> Record:
    worker = host.worker(peer)
    return worker.ask("sweep", sizes=sizes(case.hidden), samples=samples, **case.request("cpu")) | worker.finish()


def disagreements(host: Host, case: Case, peers: list[str]) -> dict[str, str]:
    """What each peer that disagrees with a short sweep of gpurun's gave instead."""
    rows = sweep(host, case, {"data": str(case.data.absolute()), "max-samples": SAMPLES})["runs"]
    found = {}
    for peer in peers:
        for row, theirs in zip(rows, peer_sweep(host, peer, case, [SAMPLES] * len(rows))["runs"], strict=True):
            ours = {name: float(row[name]) for name in ("m0", "m1", "accuracy")}
            if not verdict(RULE, ours, theirs)["agrees"]:
                found[peer] = f"{theirs} against {ours} for a subnet of {row['plastic']}"
    return found


def compare(host: Host, inputs: Inputs, hidden: int, peers: list[str], effort: Effort) -> dict[str, Record]:
    """gpurun's sweep in every round, and between those each peer's once, for as many samples."""
    case, settings = inputs.timed(RULE, hidden), {"target-accuracy": effort.target, "max-samples": MAX_SAMPLES}
    first = sweep(host, case, settings)
    if short := [row["plastic"] for row in first["runs"] if row["status"] != "reached"]:
        raise BenchError(f"a subnet of {short[0]} in {hidden} units fell short of {effort.target}")
    samples = [int(row["samples"]) for row in first["runs"]]
    timed = {"gpurun": [first]}
    for turn in range(max(effort.rounds, len(peers))):
        if turn < len(peers):
            timed[peers[turn]] = [peer_sweep(host, peers[turn], case, samples)]
        if turn + 1 < effort.rounds:
            timed["gpurun"].append(sweep(host, case, settings))
    return {
        name: {"whole": [run["wall"] for run in runs], "memory": runs[0]["memory"], "samples": samples}
        for name, runs in timed.items()
    }
