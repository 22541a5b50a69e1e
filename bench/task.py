"""What the Python peers share: a rule's network, and the preparation of a batch."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from data import CLASSES, VALIDATION_BATCH, Data, Floats, Indices
from frozen import FrozenOutputs
from numpy.typing import NDArray
from rules import DEEP_RULE, RULES, Rule

# A peer that keeps momentum's decay as one factor multiplies it in from here, long before anything could overflow.
LEAST_SCALE = 1e-15


class Learner(Protocol):
    """A peer. It has finished its work, on any device, when a method returns."""

    m0: int
    m1: float
    compile_seconds: float

    def learn(self, samples: Indices) -> None: ...

    def accuracy(self) -> float: ...


class Task:
    """One rule, its data, and its network with the frozen parts set aside.

    The frozen units of a subnet only add a constant to a sample's outputs, so a peer never sees them.
    All hidden layers are of one width.
    """

    def __init__(self, rule: Rule, data: Data, device: str, subnets: FrozenOutputs | None) -> None:
        if data.inner and rule != RULES[DEEP_RULE]:
            raise ValueError(f"with several hidden layers the peers have only the rule {DEEP_RULE}")
        self.rule, self.data, self.device, self.subnets = rule, data, device, subnets
        self.random = np.random.default_rng(1)
        self.units = rule.plastic_units(len(data.w1))
        self.w1, self.frozen_w1, self.w_out = data.w1[: self.units], data.w1[self.units :], data.w_out
        if subnets:
            # Copies, as other subnets may start from the same weights.
            self.w1, self.frozen_w1 = self.w1.copy(), self.frozen_w1[:0]
            self.w_out = np.ascontiguousarray(np.delete(data.w_out, np.s_[self.units : -1], axis=1))
        masks = data.masks
        self.mask1: NDArray[np.bool_] | None = masks[0] > 0 if masks and not masks[0].all() else None
        self.mask_out: Floats | None = masks[1].astype(np.float32) if masks and not masks[1].all() else None

    def batch(self, samples: Indices) -> tuple[Floats, Floats]:
        """The samples' inputs, and their one-hot targets less a subnet's frozen outputs."""
        x, targets = (
            self.data.centred(self.data.raw[samples]),
            np.eye(CLASSES, dtype=np.float32)[self.data.labels[samples]],
        )
        if self.subnets:
            targets -= self.subnets.of_samples(self.units, samples, x)
        return x, targets

    def tests(self) -> list[tuple[Floats, Floats]]:
        """The validation inputs in batches, each with a subnet's frozen outputs, or with zeros."""
        x = self.data.x_test
        frozen = self.subnets.of_tests(self.units) if self.subnets else np.zeros((len(x), CLASSES), np.float32)
        return [
            (x[i : i + VALIDATION_BATCH], frozen[i : i + VALIDATION_BATCH]) for i in range(0, len(x), VALIDATION_BATCH)
        ]

    def ranked(self, x: Floats) -> Indices:
        """Each sample's inputs, the largest first. A shuffle makes ties favour no position."""
        shuffle = self.random.permutation(x.shape[1])
        return shuffle[np.argsort(-np.abs(x.take(shuffle, axis=1)))]

    def largest(self, x: Floats) -> Indices:
        """The inputs that win in every unit's row, since a row's proposals are δ times x."""
        shuffle, k = self.random.permutation(x.shape[1]), self.rule.winners(x.shape[1])
        return shuffle[np.argpartition(np.abs(x.take(shuffle, axis=1)), -k)[:, -k:]]


@dataclass
class Candidates:
    """The proposals that can be among a layer's k largest, as ranks of |δ| and of |x|.

    The r-th unit's proposal for the c-th input is the smallest of r·c, so it needs r·c ≤ k.
    """

    k: int
    units: Indices
    inputs: Indices
    units_per_input: Indices


def candidates(task: Task) -> Candidates:
    units, inputs = task.w1.shape
    k = task.rule.winners(task.w1.size)
    counts = np.minimum(units, k // np.arange(1, inputs + 1))
    return Candidates(k, np.concatenate([np.arange(n) for n in counts]), np.repeat(np.arange(inputs), counts), counts)
