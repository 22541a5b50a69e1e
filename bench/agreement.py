"""Checks that a peer computes what gpurun does, before it is timed."""

from inputs import Case
from processes import Host, Process, Record
from rules import RULES

SAMPLES = 20
# Float32 sums in another order move m1 by about 1e-8. A rounding that takes one unit across its
# kink, or swaps two near-equal proposals, can move it by 1e-5.
M1_TOLERANCE = 1e-4
# Rounding can delay a consolidation past the last sample.
CACHED_M0_TOLERANCE = 1e-3
# Momentum's two terms cancel to exactly 0 in about one write of 10⁸, and rounding decides in which.
# Under every other rule m0 is exact.
MOMENTUM_M0_TOLERANCE = 1e-6


def figures(run: Record) -> Record:
    return {"m0": run["energy"]["m0"], "m1": run["energy"]["m1"], "accuracy": run["accuracy"]}


def verdict(rule: str, ours: Record, theirs: Record) -> Record:
    m0, m1 = (abs(theirs[name] - ours[name]) / max(ours[name], 1e-30) for name in ("m0", "m1"))
    m0_tolerance = CACHED_M0_TOLERANCE if RULES[rule].threshold else MOMENTUM_M0_TOLERANCE if RULES[rule].state else 0
    agrees = m0 <= m0_tolerance and m1 <= M1_TOLERANCE and theirs["accuracy"] == ours["accuracy"]
    return {"agrees": agrees, "m0_error": m0, "m1_error": m1, "gpurun": ours, "peer": theirs}


class Checker:
    """Keeps one process for each peer, since importing takes longer than a check."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.workers: dict[str, Process] = {}
        self.known: dict[tuple[Case, int], Record] = {}

    def train(self, case: Case, device: str, samples: int) -> Record:
        return self.host.train(*case.flags(), f"--data={case.data}", f"--device={device}", f"--max-samples={samples}")

    def check(self, peer: str, case: Case) -> Record:
        samples = SAMPLES
        if peer == "gorgonia":
            # At N = 10000 its step can take seconds.
            samples = max(2, min(SAMPLES, 10_000 // case.hidden))
            theirs = figures(self.train(case, "reference", samples))
        else:
            worker = self.workers.pop(peer, None) or self.host.worker(peer)
            worker.ask("open", **case.request(self.host.device))
            theirs = worker.ask("run", samples=samples)
            self.workers[peer] = worker  # Not if it failed.
        if (case, samples) not in self.known:
            self.known[case, samples] = figures(self.train(case, self.host.device, samples))
        return verdict(case.rule, self.known[case, samples], theirs) | {"samples": samples}

    def close(self) -> None:
        for worker in self.workers.values():
            worker.finish()
