"""The PyTorch peer: eager and in place, without autograd. On a GPU no step waits for the host."""

# mypy: disable-error-code="import-not-found"
import warnings
from typing import Any

import numpy as np
import torch
from data import Floats, Indices
from frozen import Shares
from rules import CACHE_COST, CACHE_DECAY, LEAK, MOMENTUM, RATE
from selection import largest
from task import LEAST_SCALE, Task, candidates
from torch import Tensor
from torch.nn.functional import hardshrink, leaky_relu_

# Rows of a layer with a cache or momentum that a CPU finishes at once, so that they stay in L3 between passes.
CACHE_ROWS = 1024


def tensor(task: Task, values: Any) -> Tensor:
    return torch.as_tensor(values, device=task.device)


def band_shares(bands: list[tuple[Floats, Floats]], device: str) -> Shares:
    weights = [[torch.as_tensor(w, device=device) for w in band] for band in bands]

    def shares(inputs: Floats) -> Floats:
        x = torch.as_tensor(inputs, device=device)
        outputs: Floats = torch.stack([leaky_relu_(x @ w1.T, LEAK) @ w_out.T for w1, w_out in weights]).cpu().numpy()
        return outputs

    return shares


class Dense:
    """A layer whose every update has rank one."""

    def __init__(self, task: Task, w: Any) -> None:
        self.task, self.w = task, tensor(task, w)
        self.m0, self.m1 = tensor(task, np.int64(0)), tensor(task, np.float64(0))

    def begin(self, pres: Tensor) -> None:
        self.pres = pres

    def forward(self, t: int, pre: Tensor) -> Tensor:
        return self.w.mv(pre)

    def write(self, t: int, post: Tensor, pre: Tensor) -> None:
        # On a CPU this beats both addr_ and addmm_.
        self.w.addcmul_(post.unsqueeze(1), pre, value=RATE)

    def end(self, posts: Tensor) -> None:
        self.m0 += (posts.sign().abs_().sum(1).long() * self.pres.sign().abs_().sum(1).long()).sum()
        self.m1 += RATE * posts.abs().sum(1).double().dot(self.pres.abs().sum(1).double())

    def weights(self) -> Tensor:
        return self.w


class Inner(Dense):
    """A hidden layer after the first. It also applies the activation of the layer below, and finds that layer's δ."""

    def __init__(self, task: Task, w: Any) -> None:
        super().__init__(task, w)
        self.backward, self.biases = self.w[:, :-1].T, self.w[:, -1]
        self.zero, self.slope = self.w.new_zeros(len(self.backward)), self.w.new_empty(len(self.backward))

    def reserve(self, count: int) -> None:
        self.begin(self.w.new_ones(count, self.w.shape[1]))
        self.deltas_below = self.w.new_empty(count, len(self.backward))
        self.rows = zip(self.pres, self.pres[:, :-1], self.deltas_below, strict=True)

    def up(self, a_below: Tensor) -> Tensor:
        self.pre, active, self.delta_below = next(self.rows)
        torch.ge(a_below, self.zero, out=self.slope).clamp_min_(LEAK)
        torch.mul(a_below, self.slope, out=active)
        return self.w.mv(self.pre)

    def down(self, t: int, delta: Tensor) -> Tensor:
        torch.mv(self.backward, delta, out=self.delta_below).mul_(self.slope)
        self.write(t, delta, self.pre)
        return self.delta_below

    def activities(self, below: Tensor) -> Tensor:
        return leaky_relu_(torch.addmm(self.biases, below, self.backward), LEAK)


class TopInNeuron(Dense):
    """Stored by input, so that the winners are a few contiguous rows."""

    def __init__(self, task: Task) -> None:
        super().__init__(task, np.asfortranarray(task.w1))
        self.rows = self.w.T

    def begin(self, pres: Tensor) -> None:
        self.winners = tensor(self.task, self.task.largest(pres.cpu().numpy()))
        self.pres = pres.gather(1, self.winners)

    def write(self, t: int, post: Tensor, pre: Tensor) -> None:
        winners = self.winners[t]
        self.rows.index_copy_(0, winners, self.rows.index_select(0, winners).addr_(self.pres[t], post, alpha=RATE))


class Itemised(Dense):
    """A layer that charges each write as it makes it."""

    def charge(self, writes: Tensor, scale: float = 1) -> None:
        """Overwrites its argument. Sums are vectorised, where count_nonzero and norm are not."""
        self.m1.add_(writes.abs_().sum(), alpha=scale)
        self.m0 += writes.sign_().sum().long()

    def end(self, posts: Tensor) -> None:
        pass


class TopInLayer(Itemised):
    def __init__(self, task: Task) -> None:
        super().__init__(task, np.asfortranarray(task.w1))
        ranks = candidates(task)
        self.k, self.units, self.inputs = ranks.k, tensor(task, ranks.units), tensor(task, ranks.inputs)
        self.flat = self.w.T.view(-1)

    def begin(self, pres: Tensor) -> None:
        ranked = tensor(self.task, self.task.ranked(pres.cpu().numpy()))
        self.values, self.offsets = RATE * pres.gather(1, ranked), ranked * len(self.w)

    def write(self, t: int, post: Tensor, pre: Tensor) -> None:
        units = post.abs().argsort(descending=True)
        proposals = post[units].index_select(0, self.units).mul_(self.values[t].index_select(0, self.inputs))
        winners = proposals.abs().topk(self.k, sorted=False).indices
        writes = proposals.index_select(0, winners)
        places = self.offsets[t].index_select(0, self.inputs.index_select(0, winners))
        self.flat.scatter_add_(0, places.add_(units.index_select(0, self.units.index_select(0, winners))), writes)
        self.charge(writes)


class ThinMask(Itemised):
    """The initial weights, multiplied a batch at a time, plus a sparse matrix of the changes."""

    def __init__(self, task: Task, mask: Any) -> None:
        super().__init__(task, task.w1)
        self.units, self.inputs = (tensor(task, index.astype(np.int32)) for index in mask.nonzero())
        starts = tensor(task, np.append(0, mask.sum(axis=1).cumsum()).astype(np.int32))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # "Sparse CSR tensor support is in beta state"
            self.changes = torch.sparse_csr_tensor(starts, self.inputs, self.w.new_zeros(len(self.units)), mask.shape)
        self.values = self.changes.values()

    def begin(self, pres: Tensor) -> None:
        self.initial = pres @ self.w.T

    def forward(self, t: int, pre: Tensor) -> Tensor:
        return self.initial[t].addmv_(self.changes, pre)

    def write(self, t: int, post: Tensor, pre: Tensor) -> None:
        writes = (RATE * pre).index_select(0, self.inputs).mul_(post.index_select(0, self.units))
        self.values += writes
        self.charge(writes)

    def weights(self) -> Tensor:
        return self.w.index_put((self.units, self.inputs), self.values, accumulate=True)


class ThickMask(Itemised):
    def __init__(self, task: Task) -> None:
        super().__init__(task, task.w_out)
        self.mask = tensor(task, task.mask_out)

    def write(self, t: int, post: Tensor, pre: Tensor) -> None:
        writes = torch.outer(RATE * post, pre).mul_(self.mask)
        self.w += writes
        self.charge(writes)


class Cached(Itemised):
    """The transient weights are `scale` times those stored, so that their decay needs no pass."""

    def __init__(self, task: Task, w: Any) -> None:
        super().__init__(task, w)
        self.transient, self.scale = torch.zeros_like(self.w), 1.0
        self.rows = CACHE_ROWS if task.device == "cpu" else len(w)
        self.blocks = list(zip(self.w.split(self.rows), self.transient.split(self.rows), strict=True))

    def forward(self, t: int, pre: Tensor) -> Tensor:
        return self.w.mv(pre).addmv_(self.transient, pre, alpha=self.scale)

    def write(self, t: int, post: Tensor, pre: Tensor) -> None:
        scale = self.scale
        # hardshrink keeps what is above its bound, and the rule what is at the threshold too.
        bound = float(np.nextafter(np.float32(self.task.rule.threshold / scale), np.float32(0)))
        for (persistent, held), part in zip(self.blocks, post.split(self.rows), strict=True):
            writes = hardshrink(held.addr_(part, pre, alpha=RATE / scale), bound)
            persistent.add_(writes, alpha=scale)
            held -= writes
            self.charge(writes, scale)
            self.m1.add_(torch.abs(held, out=writes).sum(), alpha=CACHE_COST * scale)
        self.scale *= 1 - CACHE_DECAY

    def end(self, posts: Tensor) -> None:
        if self.scale < 0.5:
            self.transient *= self.scale
            self.scale = 1.0

    def weights(self) -> Tensor:
        return self.w.add(self.transient, alpha=self.scale)


class Momentum(Itemised):
    """The writes are `scale` times the stored velocities, so that their decay needs no pass."""

    def __init__(self, task: Task, w: Any) -> None:
        super().__init__(task, w)
        self.velocity, self.scale = torch.zeros_like(self.w), 1.0
        self.rows = CACHE_ROWS if task.device == "cpu" else len(w)
        sizes = torch.empty_like(self.w[: self.rows])
        pairs = zip(self.w.split(self.rows), self.velocity.split(self.rows), strict=True)
        self.blocks = [(w, velocity, sizes[: len(w)]) for w, velocity in pairs]

    def write(self, t: int, post: Tensor, pre: Tensor) -> None:
        if self.scale < LEAST_SCALE:
            self.velocity *= self.scale
            self.scale = 1.0
        self.scale = scale = self.scale * MOMENTUM
        for (w, velocity, sizes), part in zip(self.blocks, post.unsqueeze(1).split(self.rows), strict=True):
            w.add_(velocity.addcmul_(part, pre, value=(1 - MOMENTUM) * RATE / scale), alpha=scale)
            self.m1.add_(torch.abs(velocity, out=sizes).sum(), alpha=scale)
            self.m0 += sizes.sign_().sum().long()


class Furthest(Itemised):
    """Top-k by distance from the start. The layer is kept as its initial weights and its distances from them."""

    def __init__(self, task: Task) -> None:
        super().__init__(task, task.w1)
        self.k = task.rule.winners(task.w1.size)
        self.moved, self.proposals, self.scores = (torch.zeros_like(self.w) for _ in range(3))

    def begin(self, pres: Tensor) -> None:
        self.initial = pres @ self.w.T

    def forward(self, t: int, pre: Tensor) -> Tensor:
        return self.initial[t].addmv_(self.moved, pre)

    def write(self, t: int, post: Tensor, pre: Tensor) -> None:
        torch.outer(RATE * post, pre, out=self.proposals)
        scores = torch.add(self.moved, self.proposals, out=self.scores).abs_().view(-1)
        if scores.is_cuda:
            winners = scores.topk(self.k, sorted=False).indices
        else:
            # On a CPU, topk and kthvalue take several times as long as the rest of the step.
            winners = torch.from_numpy(largest(scores.numpy(), self.k))
        writes = self.proposals.view(-1).index_select(0, winners)
        self.moved.view(-1).scatter_add_(0, winners, writes)
        self.charge(writes)

    def weights(self) -> Tensor:
        return self.w + self.moved


def layers(task: Task) -> tuple[Dense, Dense]:
    if task.rule.state:
        return Momentum(task, task.w1), Momentum(task, task.w_out)
    if task.rule.score:
        return Furthest(task), Dense(task, task.w_out)
    if task.rule.threshold:
        return Cached(task, task.w1), Cached(task, task.w_out)
    output = Dense(task, task.w_out) if task.mask_out is None else ThickMask(task)
    if task.mask1 is not None:
        return ThinMask(task, task.mask1), output
    if task.rule.select == "all":
        return Dense(task, task.w1), output
    return TopInLayer(task) if task.rule.select == "layer" else TopInNeuron(task), output


class Peer:
    compile_seconds = 0.0

    def __init__(self, task: Task) -> None:
        torch.set_float32_matmul_precision("highest")
        self.task = task
        self.m0, self.m1 = 0, 0.0
        with torch.inference_mode():
            self.hidden, self.output = layers(task)
            self.inner = [Inner(task, w) for w in task.data.inner]
            self.frozen_w1, self.labels = tensor(task, task.frozen_w1), tensor(task, task.data.y_test)
            batches = [(tensor(task, x), tensor(task, outputs)) for x, outputs in task.tests()]
            self.tests = [(x, self.frozen(x), outputs) for x, outputs in batches]
        if task.device == "cuda":
            torch.cuda.synchronize()

    def frozen(self, x: Tensor) -> Tensor:
        """The activities of a neuron mask's frozen units."""
        return leaky_relu_(x @ self.frozen_w1.T, LEAK)

    def learn(self, samples: Indices) -> None:
        with torch.inference_mode():
            xs, errors = (tensor(self.task, values) for values in self.task.batch(samples))
            hs, units = xs.new_ones(len(xs), self.output.w.shape[1]), self.task.units
            hs[:, units:-1] = self.frozen(xs)
            self.steps(xs, hs, errors)
            charged = [self.hidden, *self.inner, self.output]
            self.m0, self.m1 = int(sum(layer.m0 for layer in charged)), float(sum(layer.m1 for layer in charged))

    def steps(self, xs: Tensor, hs: Tensor, errors: Tensor) -> None:
        hidden, output, units = self.hidden, self.output, self.task.units
        deltas, w_out, cached = xs.new_empty(len(xs), units), output.w[:, :units].T, bool(self.task.rule.threshold)
        zero, slope = xs.new_zeros(units), xs.new_empty(units)
        hidden.begin(xs)
        output.begin(hs)
        upwards, downwards = self.inner, self.inner[::-1]
        for layer in upwards:
            layer.reserve(len(xs))
        for t, (x, h, active, e, delta) in enumerate(zip(xs, hs, hs[:, :units], errors, deltas, strict=True)):
            a = hidden.forward(t, x)
            for layer in upwards:
                a = layer.up(a)
            torch.ge(a, zero, out=slope).clamp_min_(LEAK)
            torch.mul(a, slope, out=active)
            e -= output.forward(t, h)
            torch.mv(output.weights()[:, :units].T if cached else w_out, e, out=delta).mul_(slope)
            for layer in downwards:
                delta = layer.down(t, delta)
            hidden.write(t, delta, x)
            output.write(t, e, h)
        for layer in downwards:
            layer.end(deltas)
            deltas = layer.deltas_below
        hidden.end(deltas)
        output.end(errors)

    def accuracy(self) -> float:
        with torch.inference_mode():
            w1, w_out, units = self.hidden.weights(), self.output.weights(), self.task.units
            answers = []
            for x, frozen, outputs in self.tests:
                h = leaky_relu_(x @ w1.T, LEAK)
                for layer in self.inner:
                    h = layer.activities(h)
                y = torch.addmm(outputs + w_out[:, -1], h, w_out[:, :units].T)
                answers.append(y.addmm_(frozen, w_out[:, units:-1].T).argmax(1))
            return int((torch.cat(answers) == self.labels).sum()) / len(self.labels)
