"""The NumPy peer: BLAS in place through SciPy, and a batch's energy in closed form at its end."""

# mypy: disable-error-code="import-not-found, import-untyped"
import numpy as np
from data import Floats, Indices
from frozen import Shares
from numpy.typing import NDArray
from numpy_rows import AXPY_UNITS, ByInput, listed
from rules import CACHE_COST, CACHE_DECAY, LEAK, MOMENTUM, RATE
from scipy.linalg.blas import sasum, saxpy, sgemm, sgemv, sger
from selection import among, largest
from task import LEAST_SCALE, Task, candidates

# Synapses of a cached layer that are finished at once, so that they stay in L2 between passes.
CACHE_SYNAPSES = 80_000
# From this many units, it pays to work on the rows of the pixels that are not zero, and no others.
LISTED_UNITS = 300
# The same as CACHE_SYNAPSES for the rules of formulas, which have more arrays in use.
BLOCK_SYNAPSES = 60_000


def activate(a: Floats) -> Floats:
    np.maximum(a, LEAK * a, out=a)
    return a


def band_shares(bands: list[tuple[Floats, Floats]], device: str) -> Shares:
    return lambda x: np.stack([activate(x @ w1.T) @ w_out.T for w1, w_out in bands])


def closed_form(posts: Floats, pres: Floats) -> tuple[int, float]:
    """m0 and m1 of the updates RATE·post·preᵀ, one for each row."""
    counts = [np.array([np.count_nonzero(row) for row in factor != 0]) for factor in (posts, pres)]
    sums = [np.array([sasum(row) for row in factor]) for factor in (posts, pres)]
    return int(counts[0] @ counts[1]), RATE * float(sums[0] @ sums[1])


def row_blocks(w: Floats) -> list[slice]:
    height = max(1, BLOCK_SYNAPSES // w.shape[1])
    return [slice(first, first + height) for first in range(0, len(w), height)]


class Dense:
    """A layer whose every update has rank one."""

    def __init__(self, w: Floats) -> None:
        self.w, self.columns = w, w.T
        self.m0, self.m1 = 0, 0.0

    def begin(self, pres: Floats) -> None:
        self.pres = pres

    def forward(self, t: int, pre: Floats) -> Floats:
        post: Floats = sgemv(1.0, self.columns, pre, trans=1)
        return post

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        # Unit strides, then leave to overwrite. Keywords cost more than a small update does.
        sger(RATE, pre, post, 1, 1, self.columns, 1, 1, 1)

    def end(self, posts: Floats) -> None:
        m0, m1 = closed_form(posts, self.pres)
        self.m0, self.m1 = self.m0 + m0, self.m1 + m1

    def weights(self) -> Floats:
        return self.w


class Inner(Dense):
    """A hidden layer after the first. It also applies the activation of the layer below, and finds that layer's δ."""

    def __init__(self, w: Floats) -> None:
        super().__init__(w)
        units = w.shape[1] - 1
        self.zero, self.leak = np.zeros(units, np.float32), np.full(units, LEAK, np.float32)
        # The product with the whole matrix is contiguous. Its last entry, the bias's, is not used.
        self.returned = np.empty(units + 1, np.float32)
        self.returned_to_units = self.returned[:-1]

    def reserve(self, count: int) -> None:
        self.begin(np.ones((count, self.w.shape[1]), np.float32))
        self.deltas_below = np.empty((count, len(self.zero)), np.float32)
        self.rows = zip(self.pres, self.pres[:, :-1], self.deltas_below, strict=True)

    def up(self, a_below: Floats) -> Floats:
        self.pre, active, self.delta_below = next(self.rows)
        self.slope = np.maximum(a_below >= self.zero, self.leak)
        np.multiply(a_below, self.slope, active)
        a: Floats = self.w.dot(self.pre)
        return a

    def down(self, t: int, delta: Floats) -> Floats:
        delta.dot(self.w, self.returned)
        self.write(t, delta, self.pre)
        np.multiply(self.returned_to_units, self.slope, self.delta_below)
        return self.delta_below

    def activities(self, below: Floats) -> Floats:
        a = below @ self.w[:, :-1].T
        a += self.w[:, -1]
        return activate(a)


def winning(task: Task, pres: Floats) -> Floats:
    """The inputs that win under top-k by neuron, and zeros for the others."""
    winners, kept = task.largest(pres), np.zeros_like(pres)
    np.put_along_axis(kept, winners, np.take_along_axis(pres, winners, axis=1), axis=1)
    return kept


class TopInNeuron(Dense):
    """A rank-one update from the winning inputs alone."""

    def __init__(self, task: Task, w: Floats) -> None:
        super().__init__(w)
        self.task = task

    def begin(self, pres: Floats) -> None:
        self.pres = winning(self.task, pres)

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        super().write(t, post, self.pres[t])


class Listed(Dense):
    """The dense rule on the pixels that are not zero."""

    def __init__(self, task: Task) -> None:
        self.task, self.by_input = task, ByInput(task, task.w1)
        super().__init__(self.by_input.stored.T)

    def begin(self, pres: Floats) -> None:
        m, self.pres = self.by_input, pres
        reading = m.reading(pres)
        # A step writes the rows that it reads, so the two last ones count even with a factor of zero.
        places = m.factors(reading[:, :-2], np.float32(1), np.float32(1))
        self.reads = listed(reading, places)
        self.writes = listed(RATE * m.factors(reading[:, :-2], m.background, pres.sum(axis=1)), places)

    def forward(self, t: int, pre: Floats) -> Floats:
        return self.by_input.read(*self.reads[t])

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        self.by_input.add(post, *self.writes[t], just_read=True)

    def weights(self) -> Floats:
        self.by_input.stored += self.by_input.shift
        self.by_input.shift[:] = 0
        return self.w


class ListedTopInNeuron(Listed):
    def begin(self, pres: Floats) -> None:
        m, self.pres = self.by_input, winning(self.task, pres)
        self.reads = listed(m.reading(pres))
        self.writes = listed(RATE * m.factors(self.pres, np.float32(0), self.pres.sum(axis=1)))

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        self.by_input.add(post, *self.writes[t], just_read=False)

    def weights(self) -> Floats:
        return self.w


class Itemised(Dense):
    """A layer that charges each write as it makes it."""

    def charge(self, writes: Floats) -> None:
        self.m0 += int(np.count_nonzero(writes != 0))
        self.m1 += sasum(writes)

    def end(self, posts: Floats) -> None:
        pass


class TopInLayer(Itemised):
    def __init__(self, task: Task) -> None:
        self.by_input = ByInput(task, task.w1)
        super().__init__(self.by_input.stored.T)
        self.task, self.candidates, self.flat = task, candidates(task), self.columns.reshape(-1)

    def begin(self, pres: Floats) -> None:
        ranked = self.task.ranked(pres)
        self.values, self.offsets = RATE * np.take_along_axis(pres, ranked, axis=1), ranked * len(self.w)
        # In a narrower layer, keeping the sums costs more than the listed rows save.
        self.reads = listed(self.by_input.reading(pres)) if self.by_input.wide else []

    def forward(self, t: int, pre: Floats) -> Floats:
        if self.reads:
            return self.by_input.read(*self.reads[t])
        post: Floats = sgemv(1.0, self.w, pre)
        return post

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        c, units = self.candidates, np.argsort(-np.abs(post))
        proposals = post[units].take(c.units, mode="wrap")
        proposals *= self.values[t].repeat(c.units_per_input)
        winners = among(np.abs(proposals), c.k)
        writes, written = proposals.take(winners), units.take(c.units.take(winners))
        np.add.at(self.flat, self.offsets[t].take(c.inputs.take(winners)) + written, writes)
        if self.reads:
            self.by_input.sums += np.bincount(written, writes, len(post))
        self.charge(writes)


class ThinMask(Itemised):
    """The initial weights, multiplied a batch at a time, plus a sparse matrix of the changes."""

    def __init__(self, w: Floats, mask: NDArray[np.bool_]) -> None:
        from scipy.sparse import csr_array  # Slow to import, and only this rule needs it.

        super().__init__(w)
        self.changes = csr_array(mask, dtype=np.float32)
        self.changes.data[:] = 0
        self.units, self.inputs = (np.ascontiguousarray(index) for index in mask.nonzero())
        self.plastic_per_unit = mask.sum(axis=1)

    def begin(self, pres: Floats) -> None:
        self.initial = pres @ self.columns

    def forward(self, t: int, pre: Floats) -> Floats:
        post: Floats = self.initial[t] + self.changes @ pre
        return post

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        writes = (RATE * pre).take(self.inputs, mode="wrap")
        writes *= post.repeat(self.plastic_per_unit)
        self.changes.data += writes
        self.charge(writes)

    def weights(self) -> Floats:
        w = self.w.copy()
        w[self.units, self.inputs] += self.changes.data
        return w


class ThickMask(Itemised):
    def __init__(self, w: Floats, mask: Floats) -> None:
        super().__init__(w)
        self.mask = mask

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        writes = self.mask * pre
        writes *= RATE * post[:, None]
        self.w += writes
        self.charge(writes.reshape(-1))


class Cached(Itemised):
    """The transient weights are `scale` times those stored, so that their decay needs no pass."""

    def __init__(self, w: Floats, threshold: float, transient: Floats | None = None) -> None:
        super().__init__(w)
        self.transient = np.zeros_like(w) if transient is None else transient
        self.threshold, self.scale, self.height = threshold, 1.0, max(1, CACHE_SYNAPSES // w.shape[1])
        self.sizes = np.empty_like(w[: self.height]).reshape(-1)

    def forward(self, t: int, pre: Floats) -> Floats:
        post: Floats = sgemv(1.0, self.columns, pre, trans=1) + sgemv(self.scale, self.transient.T, pre, trans=1)
        return post

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        scale, threshold = self.scale, np.float32(self.threshold / self.scale)
        for first in range(0, len(post), self.height):
            rows = slice(first, first + self.height)
            sger(RATE / scale, pre, post[rows], 1, 1, self.transient[rows].T, 1, 1, 1)
            held = self.transient[rows].reshape(-1)
            full = (np.abs(held, out=self.sizes[: len(held)]) >= threshold).nonzero()[0]
            if len(full):
                self.consolidate(self.w[rows].reshape(-1), full, scale * held[full])
                held[full] = 0
            self.m1 += CACHE_COST * scale * sasum(held)
        self.scale *= 1 - CACHE_DECAY

    def consolidate(self, persistent: Floats, places: Indices, writes: Floats) -> None:
        persistent[places] += writes
        self.m0 += len(places)
        self.m1 += sasum(writes)

    def end(self, posts: Floats) -> None:
        if self.scale < 0.5:
            self.transient *= self.scale
            self.scale = 1.0

    def weights(self) -> Floats:
        return self.w + self.scale * self.transient


class ListedCached(Cached):
    """The same transposed, so that the forward pass can skip the pixels that are zero."""

    def __init__(self, task: Task) -> None:
        self.persistent, self.held = ByInput(task, task.w1), ByInput(task, np.zeros_like(task.w1))
        super().__init__(self.persistent.stored, task.rule.threshold, self.held.stored)

    def begin(self, pres: Floats) -> None:
        self.reads = listed(self.held.reading(pres))

    def forward(self, t: int, pre: Floats) -> Floats:
        return self.persistent.read(*self.reads[t]) + self.scale * self.held.read(*self.reads[t])

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        scale = self.scale
        self.held.sums += RATE / scale * float(pre.sum()) * post
        self.consolidated: list[tuple[Indices, Floats]] = []
        super().write(t, pre, post)
        if self.consolidated:
            places, writes = map(np.concatenate, zip(*self.consolidated, strict=True))
            sums = np.bincount(places % len(post), writes, len(post))
            self.persistent.sums += sums
            self.held.sums -= sums / scale

    def consolidate(self, persistent: Floats, places: Indices, writes: Floats) -> None:
        super().consolidate(persistent, places, writes)
        self.consolidated.append((places, writes))

    def end(self, posts: Floats) -> None:
        scale = self.scale
        super().end(posts)
        self.held.sums *= scale / self.scale

    def weights(self) -> Floats:
        return super().weights().T


class Momentum(Itemised):
    """The writes are `scale` times the stored velocities, so that their decay needs no pass.

    Where the next input is known, a block of rows is multiplied by it while the block is still in L2.
    """

    def __init__(self, w: Floats, reads_ahead: bool) -> None:
        super().__init__(w)
        self.velocity, self.scale, self.reads_ahead = np.zeros_like(w), 1.0, reads_ahead
        self.ahead = np.empty(len(w), np.float32)
        self.blocks = [
            (rows, w[rows], w[rows].reshape(-1), self.velocity[rows].T, self.velocity[rows].reshape(-1))
            for rows in row_blocks(w)
        ]

    def forward(self, t: int, pre: Floats) -> Floats:
        return self.ahead if t and self.reads_ahead else super().forward(t, pre)

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        if self.scale < LEAST_SCALE:
            self.velocity *= self.scale
            self.scale = 1.0
        self.scale = scale = self.scale * MOMENTUM
        following = self.pres[t + 1] if self.reads_ahead and t + 1 < len(self.pres) else None
        for rows, w, flat_w, columns, velocity in self.blocks:
            sger((1 - MOMENTUM) * RATE / scale, pre, post[rows], 1, 1, columns, 1, 1, 1)
            self.m0 += int(np.count_nonzero(velocity.view(np.int32)))
            self.m1 += scale * sasum(velocity)
            saxpy(velocity, flat_w, len(velocity), scale)
            if following is not None:
                w.dot(following, self.ahead[rows])


class Furthest(Itemised):
    """Top-k by distance from the start. The layer is kept as its initial weights and its distances from them."""

    def __init__(self, task: Task) -> None:
        super().__init__(task.w1)
        self.k = task.rule.winners(self.w.size)
        self.moved, self.proposals, self.scores = (np.zeros_like(self.w) for _ in range(3))
        self.blocks = [(rows, self.moved[rows], self.proposals[rows], self.scores[rows]) for rows in row_blocks(self.w)]

    def begin(self, pres: Floats) -> None:
        self.initial = pres @ self.columns

    def forward(self, t: int, pre: Floats) -> Floats:
        post: Floats = self.initial[t] + self.moved.dot(pre)
        return post

    def write(self, t: int, post: Floats, pre: Floats) -> None:
        for rows, moved, proposals, scores in self.blocks:
            # An outer product that overwrites, in under half the time of NumPy's.
            sgemm(RATE, pre[:, None], post[None, rows], 0.0, proposals.T, 0, 0, 1)
            np.abs(np.add(moved, proposals, scores), scores)
        winners = largest(self.scores.reshape(-1), self.k)
        writes = self.proposals.take(winners, mode="wrap")
        np.add.at(self.moved.reshape(-1), winners, writes)
        self.charge(writes)

    def weights(self) -> Floats:
        return self.w + self.moved


def layers(task: Task) -> tuple[Dense, Dense]:
    rule, lists = task.rule, task.units >= LISTED_UNITS
    if rule.state:
        return Momentum(task.w1, reads_ahead=True), Momentum(task.w_out, reads_ahead=False)
    if rule.score:
        return Furthest(task), Dense(task.w_out)
    if rule.threshold:
        hidden = ListedCached(task) if task.units >= AXPY_UNITS else Cached(task.w1, rule.threshold)
        return hidden, Cached(task.w_out, rule.threshold)
    output = Dense(task.w_out) if task.mask_out is None else ThickMask(task.w_out, task.mask_out)
    if task.mask1 is not None:
        return ThinMask(task.w1, task.mask1), output
    if rule.select == "neuron":
        return ListedTopInNeuron(task) if lists else TopInNeuron(task, task.w1), output
    if rule.select == "layer":
        return TopInLayer(task), output
    return Listed(task) if lists else Dense(task.w1), output


class Peer:
    compile_seconds = 0.0

    def __init__(self, task: Task) -> None:
        self.task = task
        self.hidden, self.output = layers(task)
        self.inner = [Inner(w) for w in task.data.inner]
        self.m0, self.m1 = 0, 0.0
        self.tests = [(x, self.frozen(x), outputs) for x, outputs in task.tests()]

    def frozen(self, x: Floats) -> Floats:
        """The activities of a neuron mask's frozen units."""
        return activate(x @ self.task.frozen_w1.T)

    def learn(self, samples: Indices) -> None:
        task, hidden, output, units = self.task, self.hidden, self.output, self.task.units
        xs, errors = task.batch(samples)
        hs, deltas = np.empty((len(xs), task.w_out.shape[1]), np.float32), np.empty((len(xs), units), np.float32)
        hs[:, units:-1], hs[:, -1] = self.frozen(xs), 1
        hidden.begin(xs)
        output.begin(hs)
        upwards, downwards = self.inner, self.inner[::-1]
        for layer in upwards:
            layer.reserve(len(xs))
        zero, leak, cached = np.zeros(units, np.float32), np.full(units, LEAK, np.float32), bool(task.rule.threshold)
        w_out = output.weights()[:, :units]
        for t, (x, h, active, e, delta) in enumerate(zip(xs, hs, hs[:, :units], errors, deltas, strict=True)):
            a = hidden.forward(t, x)
            for layer in upwards:
                a = layer.up(a)
            slope = np.maximum(a >= zero, leak)
            np.multiply(a, slope, active)
            e -= output.forward(t, h)
            np.multiply(e @ (output.weights()[:, :units] if cached else w_out), slope, delta)
            for layer in downwards:
                delta = layer.down(t, delta)
            hidden.write(t, delta, x)
            output.write(t, e, h)
        for layer in downwards:
            layer.end(deltas)
            deltas = layer.deltas_below
        hidden.end(deltas)
        output.end(errors)
        charged = [hidden, *self.inner, output]
        self.m0, self.m1 = sum(layer.m0 for layer in charged), sum(layer.m1 for layer in charged)

    def accuracy(self) -> float:
        w1, w_out, units = self.hidden.weights(), self.output.weights(), self.task.units
        answers = []
        for x, frozen, outputs in self.tests:
            h = activate(x @ w1.T)
            for layer in self.inner:
                h = layer.activities(h)
            y = h @ w_out[:, :units].T + frozen @ w_out[:, units:-1].T + w_out[:, -1] + outputs
            answers.append(y.argmax(axis=1))
        return float(np.mean(np.concatenate(answers) == self.task.data.y_test))
