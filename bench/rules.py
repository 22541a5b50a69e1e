"""The learning rules that are compared, with gpurun's defaults for everything else."""

import math
from dataclasses import dataclass

RATE = 0.01
INIT_STD = 0.01
LEAK = 0.1
CACHE_COST = 0.01
CACHE_DECAY = 0.001
MOMENTUM = 0.9
INTERVAL = 1000
TARGET = 0.95
# The size of MNIST, with the bias input.
INPUTS = 785
TRAINING_SAMPLES = 60_000
# The plastic units in the sweep of subnets.
SUBNET_SIZES = (50, 75, 100, 150, 200, 300, 500, 1000)
# The one rule that is compared with several hidden layers, and the most units in each at which it is.
DEEP_RULE = "dense"
DEEP_UNITS = 1000
# A formula passes over every synapse in each step, so such a rule is measured at one size: the nearest to this.
FORMULA_UNITS = 1000


@dataclass(frozen=True)
class Rule:
    title: str
    mask: str = "none"
    plastic: int = 0
    select: str = "all"
    fraction: float = 0
    threshold: float = 0
    # gpurun's formulas. The peers do not read them, but have code for each rule of RULES.
    state: str = ""
    propose: str = ""
    score: str = ""
    # Hidden units times samples that a peer learns in a few tenths of a second.
    pace: int = 1_000_000

    def flags(self) -> list[str]:
        settings = {
            "mask": self.mask,
            "plastic": self.plastic,
            "select": self.select,
            "select-fraction": self.fraction,
            "cache-threshold": self.threshold,
            "state": self.state,
            "propose": self.propose,
            "score": self.score,
        }
        return [f"--{name}={value}" for name, value in settings.items() if value]

    @property
    def has_formula(self) -> bool:
        return bool(self.propose or self.score)

    def sizes(self, chosen: list[int]) -> list[int]:
        """Those of the chosen sizes at which the rule is compared."""
        return [min(chosen, key=lambda n: abs(math.log(n / FORMULA_UNITS)))] if self.has_formula else chosen

    def plastic_units(self, hidden: int) -> int:
        return min(self.plastic, hidden) or hidden

    def winners(self, candidates: int) -> int:
        return max(1, int(self.fraction * candidates + 0.5))

    def chunk(self, hidden: int) -> int:
        """Samples that a peer is given at once while its step is timed."""
        return max(10, min(INTERVAL, self.pace // hidden))


RULES = {
    "dense": Rule("dense"),
    "neuron-mask": Rule("neuron mask of 60", mask="neuron", plastic=60, pace=10_000_000),
    "subnet": Rule("subnet of 100", mask="subnet", plastic=100, pace=10_000_000),
    "synapse-mask": Rule("synapse mask at its optimum", mask="synapse", pace=5_000_000),
    "top-k-neuron": Rule("top-k by neuron (0.1)", select="neuron", fraction=0.1),
    "top-k-layer": Rule("top-k by layer (0.01)", select="layer", fraction=0.01, pace=200_000),
    "cache": Rule("caching (θ = 0.001)", threshold=0.001, pace=200_000),
    "momentum": Rule("momentum", state=f"{MOMENTUM}*s + dw", propose=f"{1 - MOMENTUM:g}*s", pace=200_000),
    # The first winners tend to keep their places, so a smaller fraction learns far more slowly.
    "top-k-scored": Rule(
        "top-k by distance (0.1)", select="layer", fraction=0.1, score="abs(w + dw - w0)", pace=100_000
    ),
}
