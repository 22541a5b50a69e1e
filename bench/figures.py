"""What follows from the measurements: ratios, extrapolations and shares of the machine's peak."""

import math
from dataclasses import dataclass
from statistics import median

from processes import Record
from rules import INPUTS, INTERVAL, RULES, TRAINING_SAMPLES

SCRIPTS = {"numpy": "NumPy", "torch": "PyTorch", "jax": "JAX"}
PEERS = SCRIPTS | {"gorgonia": "plain Gorgonia"}
EXTRAPOLATED, OTHER_RUN = "~", "†"
# A raw MNIST image has about this many pixels that are not zero.
NONZERO_PIXELS = 150


def number(value: float) -> str:
    """Three significant digits, without an exponent."""
    if value == 0:
        return "0"
    digits = 2 - math.floor(math.log10(abs(value)))
    return f"{round(value, digits):.{max(0, digits)}f}"


@dataclass(frozen=True)
class Spread:
    middle: float
    low: float
    high: float
    extrapolated: bool = False
    other_run: bool = False

    def __str__(self) -> str:
        extent = f" ({number(self.low)}–{number(self.high)})" if self.low < self.high else ""
        return f"{EXTRAPOLATED * self.extrapolated}{number(self.middle)}{extent}{OTHER_RUN * self.other_run}"


def paired(above: list[float], below: list[float]) -> Spread:
    """The ratios of timings taken in turn. A slow peer may have had fewer turns."""
    ratios = [a / b for a, b in zip(above, below, strict=False)]
    return Spread(median(ratios), min(ratios), max(ratios))


def unpaired(above: list[float], below: list[float], extrapolated: bool, other_run: bool) -> Spread:
    low, high = min(above) / max(below), max(above) / min(below)
    return Spread(median(above) / median(below), low, high, extrapolated, other_run)


def estimates(peer: Record, samples: int) -> list[float]:
    """A whole run's seconds, from each timing of the step."""
    fixed = peer["startup"] + peer["compile"] + math.ceil(samples / INTERVAL) * median(peer["validate"])
    if "known_step" in peer:
        # A subnet's step is shorter for a sample that has been drawn before.
        new = -TRAINING_SAMPLES * math.expm1(-samples / TRAINING_SAMPLES)
        return [fixed + new * step + (samples - new) * median(peer["known_step"]) for step in peer["step"]]
    return [fixed + samples * step for step in peer["step"]]


@dataclass(frozen=True)
class Cell:
    """One rule at one size and depth on one device."""

    device: str
    rule: str
    hidden: int
    records: dict[str, Record]
    depth: int = 1

    @property
    def ours(self) -> Record:
        return self.records["gpurun"]

    @property
    def peers(self) -> list[str]:
        return [peer for peer in PEERS if peer in self.records]

    def other_run(self, peer: str) -> bool:
        return bool(self.records[peer]["run"] != self.ours["run"])

    def step(self, name: str) -> float:
        return float(median(self.records[name]["step"]))

    def step_ratio(self, peer: str) -> Spread:
        steps = self.records[peer]["step"], self.ours["step"]
        return unpaired(*steps, False, True) if self.other_run(peer) else paired(*steps)

    def extrapolated(self, name: str) -> bool:
        return bool(self.records[name].get("samples") != self.ours["samples"])

    def whole(self, name: str) -> list[float]:
        record = self.records[name]
        return estimates(record, self.ours["samples"]) if self.extrapolated(name) else record["whole"]

    def whole_ratio(self, peer: str) -> Spread:
        return unpaired(self.whole(peer), self.ours["whole"], self.extrapolated(peer), self.other_run(peer))

    def fastest(self) -> str | None:
        return min(self.peers, key=lambda peer: median(self.whole(peer)), default=None)

    def multiply_adds(self) -> float:
        """What a step needs on sparse inputs, which is 350·N for the dense rule."""
        rule, n = RULES[self.rule], self.hidden
        plastic = rule.plastic_units(n)
        # For each unit: 10 to read it out, 10 to update its outputs, 10 for δ, 20 for the block's recurrence.
        if rule.mask == "synapse" and n > 100:
            return (NONZERO_PIXELS + 30) * n + 2 * INPUTS * 100 * max(1, math.sqrt(n / 7840))
        if rule.select == "layer":
            return (NONZERO_PIXELS + 30) * n + rule.winners(INPUTS * n)
        written = rule.winners(INPUTS) if rule.select == "neuron" else NONZERO_PIXELS
        frozen = NONZERO_PIXELS + (10 if rule.mask == "subnet" else 20)
        # A cache's upkeep adds a scaled magnitude for each synapse.
        upkeep = INPUTS if rule.threshold else 0
        return (NONZERO_PIXELS + written + 50 + upkeep) * plastic + frozen * (n - plastic)

    def share_of_peak(self, peak: Record) -> float | None:
        return self.multiply_adds() / self.step("gpurun") / peak["fma"] if peak and self.device == "cpu" else None


@dataclass(frozen=True)
class Sweep:
    """The sweep of subnets at one size."""

    hidden: int
    records: dict[str, Record]

    @property
    def title(self) -> str:
        return f"a sweep of {len(self.records['gpurun']['samples'])} subnets"

    @property
    def peers(self) -> list[str]:
        return [peer for peer in PEERS if peer in self.records]

    def seconds(self, name: str) -> float:
        return float(median(self.records[name]["whole"]))

    def ratio(self, peer: str) -> Spread:
        theirs, ours = self.records[peer], self.records["gpurun"]
        return unpaired(theirs["whole"], ours["whole"], False, theirs["run"] != ours["run"])

    def fastest(self) -> str | None:
        return min(self.peers, key=self.seconds, default=None)


def sweeps(results: Record) -> list[Sweep]:
    found = [Sweep(int(hidden), records) for hidden, records in results["subnets"].items() if "gpurun" in records]
    return sorted(found, key=lambda sweep: sweep.hidden)


def growth(runs: Record, figure: str) -> float:
    """A figure for each unit in the largest network, over that in the smallest."""
    small, large = min(runs, key=int), max(runs, key=int)
    return float(runs[large][figure] / runs[small][figure] * int(small) / int(large))


def cells(results: Record, device: str, deep: bool = False) -> list[Cell]:
    """The cells with one hidden layer, or else those with several."""
    found = []
    for name, records in results["compare"].items():
        on, rule, hidden, *depth = name.split("/")
        if on == device and bool(depth) == deep:
            found.append(Cell(device, rule, int(hidden), records, *map(int, depth)))
    return sorted(found, key=lambda cell: (list(RULES).index(cell.rule), cell.hidden, cell.depth))
