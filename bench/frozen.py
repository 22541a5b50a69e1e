"""What the frozen units of subnets add to the outputs, kept for each sample and shared by all sizes."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np
from data import CLASSES, VALIDATION_BATCH, Data, Floats, Indices

# For a batch of inputs, each band of units' share of the outputs: bands × samples × classes.
Shares = Callable[[Floats], Floats]


class Library(Protocol):
    """A peer's module."""

    def band_shares(self, bands: list[tuple[Floats, Floats]], device: str) -> Shares:
        """Each band is its units' incoming and outgoing weights."""


class FrozenOutputs:
    """The sizes cut the units into bands, and a subnet's frozen units are all bands from its size on."""

    def __init__(self, data: Data, sizes: list[int], library: Library, device: str) -> None:
        self.data, self.sizes, self.library, self.device = data, sorted(sizes), library, device
        self.known = np.zeros(len(data.raw), np.bool_)
        self.kept = np.empty((len(sizes), len(data.raw), CLASSES), np.float32)

    @cached_property
    def shares(self) -> Shares:
        w1, w_out = self.data.w1, self.data.w_out
        bands = [(w1[first:end], w_out[:, first:end].copy()) for first, end in pairwise([*self.sizes, len(w1)])]
        return self.library.band_shares(bands, self.device)

    def compute(self, x: Floats) -> Floats:
        outputs: Floats = self.shares(x)[::-1].cumsum(axis=0)[::-1]
        return outputs

    @cached_property
    def tests(self) -> Floats:
        x = self.data.x_test
        return np.concatenate(
            [self.compute(x[i : i + VALIDATION_BATCH]) for i in range(0, len(x), VALIDATION_BATCH)], 1
        )

    def of_tests(self, size: int) -> Floats:
        outputs: Floats = self.tests[self.sizes.index(size)]
        return outputs

    def of_samples(self, size: int, samples: Indices, x: Floats) -> Floats:
        if (new := ~self.known[samples]).any():
            self.kept[:, samples[new]], self.known[samples] = self.compute(x[new]), True
        outputs: Floats = self.kept[self.sizes.index(size), samples]
        return outputs
