"""How the NumPy peer skips the pixels that are zero."""

# mypy: disable-error-code="import-not-found, import-untyped"
import numpy as np
from data import Floats, Indices
from scipy.linalg.blas import saxpy, sger
from task import Task

# From this many units, an axpy for each row beats copying the rows out for one product.
AXPY_UNITS = 3000


def listed(factors: Floats, places: Floats | None = None) -> list[tuple[Indices, Floats]]:
    """For each sample, the places at which it is not zero, and its factors there."""
    found = [row.nonzero()[0] for row in (factors if places is None else places) != 0]
    return [(where, row.take(where)) for where, row in zip(found, factors, strict=True)]


class ByInput:
    """A matrix with a row for each input, of which a step visits only those of the pixels that are not zero.

    Centring gives all other pixels one value, the background. Two more rows stand in for them: the
    shift, which is a part of every weight, and the sum of each unit's weights.
    """

    def __init__(self, task: Task, w: Floats) -> None:
        self.background, self.inputs = task.data.background, w.shape[1]
        self.matrix = np.zeros((self.inputs + 2, len(w)), np.float32)
        self.stored, self.shift, self.sums = self.matrix[:-2], self.matrix[-2], self.matrix[-1]
        self.stored[:], self.sums[:] = w.T, w.sum(axis=1)
        self.rows, self.wide = list(self.matrix), len(w) >= AXPY_UNITS
        self.copies = self.matrix[:0] if self.wide else np.empty_like(self.matrix)

    def factors(self, values: Floats, shift: Floats | np.float32, sums: Floats | np.float32) -> Floats:
        factors = np.empty((len(values), self.inputs + 2), np.float32)
        factors[:, :-2], factors[:, -2], factors[:, -1] = values, shift, sums
        return factors

    def reading(self, pres: Floats) -> Floats:
        """Each row's factor in each sample's product."""
        differences = pres - self.background
        return self.factors(differences, differences.sum(axis=1), self.background)

    def copy_out(self, places: Indices) -> Floats:
        self.copied = self.matrix.take(places, 0, self.copies[: len(places)], "wrap")
        return self.copied

    def read(self, places: Indices, factors: Floats) -> Floats:
        if not self.wide:
            post: Floats = factors @ self.copy_out(places)
            return post
        post, units = np.zeros_like(self.sums), len(self.sums)
        for row, factor in zip(places.tolist(), factors.tolist(), strict=True):
            saxpy(self.rows[row], post, units, factor)
        return post

    def add(self, post: Floats, places: Indices, factors: Floats, just_read: bool) -> None:
        if not self.wide:
            rows = self.copied if just_read else self.copy_out(places)
            sger(1.0, post, factors, 1, 1, rows.T, 1, 1, 1)
            self.matrix[places] = rows
            return
        units = len(post)
        for row, factor in zip(places.tolist(), factors.tolist(), strict=True):
            saxpy(post, self.rows[row], units, factor)
