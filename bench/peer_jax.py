"""The JAX peer: one jitted lax.scan over each batch, with the weights donated."""

# mypy: disable-error-code="import-not-found"
import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from data import Floats, Indices
from frozen import Shares
from jax import Array, lax
from jax.experimental.buffer_callback import buffer_callback
from rules import CACHE_COST, CACHE_DECAY, LEAK, MOMENTUM, RATE
from selection import largest
from task import Task, candidates

# A layer's arrays by name. Its constants are here too, or jit would compile them into the program.
State = dict[str, Array]
# A step's m0 and m1. The host adds them up, since JAX has no 64-bit types by default.
Charge = tuple[Array, Array]

PROMISED = "promise_in_bounds"
# A program takes one shape, so new samples go to a subnet's frozen units in pieces of this many.
PIECE = 125


def take(values: Array, places: Array) -> Array:
    return values.at[places].get(mode=PROMISED, wrap_negative_indices=False)


def itemised(writes: Array) -> Charge:
    return jnp.count_nonzero(writes), jnp.abs(writes).sum()


def closed_form(post: Array, pre: Array) -> Charge:
    return jnp.count_nonzero(post) * jnp.count_nonzero(pre), jnp.abs(post).sum() * jnp.abs(pre).sum()


class Dense:
    """A layer whose every update has rank one. A hint is what a step knows in advance."""

    def __init__(self, w: Any) -> None:
        self.initial: dict[str, Any] = {"w": w}

    def host_hints(self, pres: Any) -> Any:
        return None

    def hints(self, state: State, pres: Array, host_hints: Any) -> Any:
        return host_hints

    def weights(self, state: State) -> Array:
        return state["w"]

    def forward(self, state: State, pre: Array, hint: Any) -> Array:
        return self.weights(state) @ pre

    def write(self, state: State, post: Array, pre: Array, hint: Any) -> tuple[State, Charge]:
        return {"w": state["w"] + jnp.outer(post, pre)}, closed_form(post, pre)


class Inner(Dense):
    """A hidden layer after the first, which adds each step's update at the start of the next.

    If a step read the matrix for δ and then updated it, XLA would first copy it, which doubles the layer's time.
    """

    def __init__(self, w: Any) -> None:
        super().__init__(w)
        self.initial |= {"post": np.zeros_like(w[:, 0]), "pre": np.zeros_like(w[0])}

    def weights(self, state: State) -> Array:
        return state["w"] + jnp.outer(state["post"], state["pre"])

    def write(self, state: State, post: Array, pre: Array, hint: Any) -> tuple[State, Charge]:
        return {"w": self.weights(state), "post": post, "pre": pre}, closed_form(post, pre)


class ByInput(Dense):
    """Stored by input, so that an input's winners are close together."""

    def __init__(self, task: Task) -> None:
        super().__init__(task.w1.T)
        self.task = task

    def weights(self, state: State) -> Array:
        return state["w"].T

    def forward(self, state: State, pre: Array, hint: Any) -> Array:
        return pre @ state["w"]


class TopInNeuron(ByInput):
    def host_hints(self, pres: Any) -> Any:
        return self.task.largest(pres).astype(np.int32)

    def write(self, state: State, post: Array, pre: Array, hint: Any) -> tuple[State, Charge]:
        kept = take(pre, hint)
        w = state["w"].at[hint].add(jnp.outer(kept, post), mode=PROMISED, unique_indices=True)
        return {"w": w}, closed_form(post, kept)


class TopInLayer(ByInput):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        ranks = candidates(task)
        self.k = ranks.k
        self.initial |= {"units": ranks.units.astype(np.int32), "inputs": ranks.inputs.astype(np.int32)}

    def host_hints(self, pres: Any) -> Any:
        return self.task.ranked(pres).astype(np.int32)

    def write(self, state: State, post: Array, pre: Array, hint: Any) -> tuple[State, Charge]:
        units, inputs = take(jnp.argsort(-jnp.abs(post), stable=False), state["units"]), take(hint, state["inputs"])
        proposals = take(post, units) * take(pre, inputs)
        writes = jnp.where(self.wins(jnp.abs(proposals)), proposals, 0)
        w = state["w"].at[inputs, units].add(writes, mode=PROMISED, unique_indices=True, wrap_negative_indices=False)
        return state | {"w": w}, itemised(writes)

    def wins(self, sizes: Array) -> Array:
        """Finds the k-th size a bit at a time, since lax.top_k is far slower for so large a k."""
        bits = lax.bitcast_convert_type(sizes, jnp.int32)

        def refine(i: Array, least: Array) -> Array:
            higher = least | (1 << 30 >> i)
            return jnp.where(jnp.sum(bits >= higher) >= self.k, higher, least)

        least: Array = lax.fori_loop(0, 31, refine, jnp.int32(0))
        above, tied = bits > least, bits == least
        return above | tied & (jnp.cumsum(tied) <= self.k - above.sum())


class ThinMask(Dense):
    """The initial weights, multiplied a batch at a time, plus the changes in padded rows."""

    def __init__(self, w: Any, mask: Any) -> None:
        super().__init__(w)
        inputs = np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(axis=1).max()]
        # Padding reads a zero appended to the inputs.
        inputs = np.where(np.take_along_axis(mask, inputs, axis=1), inputs, mask.shape[1]).astype(np.int32)
        self.initial |= {"inputs": inputs, "changes": np.zeros(inputs.shape, np.float32)}

    def hints(self, state: State, pres: Array, host_hints: Any) -> Any:
        return pres @ state["w"].T

    def weights(self, state: State) -> Array:
        return state["w"].at[jnp.arange(len(state["w"]))[:, None], state["inputs"]].add(state["changes"], mode="drop")

    def forward(self, state: State, pre: Array, hint: Any) -> Array:
        post: Array = hint + (state["changes"] * take(jnp.append(pre, 0), state["inputs"])).sum(axis=1)
        return post

    def write(self, state: State, post: Array, pre: Array, hint: Any) -> tuple[State, Charge]:
        writes = post[:, None] * take(jnp.append(pre, 0), state["inputs"])
        return state | {"changes": state["changes"] + writes}, itemised(writes)


class ThickMask(Dense):
    def __init__(self, w: Any, mask: Any) -> None:
        super().__init__(w)
        self.initial["mask"] = mask

    def write(self, state: State, post: Array, pre: Array, hint: Any) -> tuple[State, Charge]:
        writes = jnp.outer(post, pre) * state["mask"]
        return state | {"w": state["w"] + writes}, itemised(writes)


class Cached(Dense):
    def __init__(self, w: Any, threshold: float) -> None:
        super().__init__(w)
        self.initial["transient"], self.threshold = np.zeros_like(w), threshold

    def weights(self, state: State) -> Array:
        return state["w"] + state["transient"]

    def forward(self, state: State, pre: Array, hint: Any) -> Array:
        return state["w"] @ pre + state["transient"] @ pre

    def write(self, state: State, post: Array, pre: Array, hint: Any) -> tuple[State, Charge]:
        held = state["transient"] + jnp.outer(post, pre)
        full = jnp.abs(held) >= self.threshold
        # XLA adds rows up twice as fast in a product as in a sum.
        ones, costs = jnp.ones(len(pre)), jnp.abs(held) * jnp.where(full, 1, CACHE_COST)
        charge = (full.astype(jnp.float32) @ ones).astype(jnp.int32).sum(), (costs @ ones).sum()
        transient = jnp.where(full, 0, held * (1 - CACHE_DECAY))
        return {"w": state["w"] + jnp.where(full, held, 0), "transient": transient}, charge


class Momentum(Dense):
    def __init__(self, w: Any) -> None:
        super().__init__(w)
        self.initial["velocity"] = np.zeros_like(w)

    def write(self, state: State, post: Array, pre: Array, hint: Any) -> tuple[State, Charge]:
        writes = MOMENTUM * state["velocity"] + jnp.outer((1 - MOMENTUM) * post, pre)
        # One reduction of both is one pass, which makes the step a third shorter than with two sums.
        parts = (writes != 0).astype(jnp.int32), jnp.abs(writes)
        m0, m1 = lax.reduce(parts, (0, 0.0), lambda a, b: (a[0] + b[0], a[1] + b[1]), (0, 1))
        return {"w": state["w"] + writes, "velocity": writes}, (m0, m1)


class Furthest(Dense):
    """Top-k by distance from the start. The layer is kept as its initial weights and its distances from them."""

    def __init__(self, task: Task) -> None:
        super().__init__(task.w1)
        self.initial["moved"], self.k = np.zeros_like(task.w1), task.rule.winners(task.w1.size)
        self.on_gpu = task.device == "cuda"

    def hints(self, state: State, pres: Array, host_hints: Any) -> Any:
        return pres @ state["w"].T

    def weights(self, state: State) -> Array:
        return state["w"] + state["moved"]

    def forward(self, state: State, pre: Array, hint: Any) -> Array:
        post: Array = hint + state["moved"] @ pre
        return post

    def write(self, state: State, post: Array, pre: Array, hint: Any) -> tuple[State, Charge]:
        moved = state["moved"]
        winners = self.winners(jnp.abs(moved + jnp.outer(post, pre)).ravel())
        writes = take(post, lax.div(winners, len(pre))) * take(pre, lax.rem(winners, len(pre)))
        flat = moved.ravel().at[winners].add(writes, mode=PROMISED, unique_indices=True, wrap_negative_indices=False)
        return state | {"moved": flat.reshape(moved.shape)}, itemised(writes)

    def winners(self, scores: Array) -> Array:
        """On a CPU, NumPy's selection on XLA's buffers beats lax.top_k, and a compiled search for the k-th score."""
        if self.on_gpu:
            return lax.top_k(scores, self.k)[1]

        def select(context: object, places: Any, values: Any) -> None:
            np.asarray(places)[:] = largest(np.asarray(values), self.k)

        return buffer_callback(select, jax.ShapeDtypeStruct((self.k,), jnp.int32))(scores)


def layers(task: Task) -> tuple[Dense, Dense]:
    rule = task.rule
    if rule.state:
        return Momentum(task.w1), Momentum(task.w_out)
    if rule.score:
        return Furthest(task), Dense(task.w_out)
    if rule.threshold:
        return Cached(task.w1, rule.threshold), Cached(task.w_out, rule.threshold)
    output = Dense(task.w_out) if task.mask_out is None else ThickMask(task.w_out, task.mask_out)
    if task.mask1 is not None:
        return ThinMask(task.w1, task.mask1), output
    if rule.select == "all":
        return Dense(task.w1), output
    return TopInLayer(task) if rule.select == "layer" else TopInNeuron(task), output


def frozen_part(w1: Array, x: Array) -> Array:
    """The activities of frozen units."""
    return jax.nn.leaky_relu(x @ w1.T, LEAK)


def band_shares(bands: list[tuple[Floats, Floats]], device: str) -> Shares:
    program = jax.jit(lambda bands, x: jnp.stack([frozen_part(w1, x) @ w_out.T for w1, w_out in bands]))
    weights = jax.device_put(bands)

    def shares(x: Floats) -> Floats:
        padded = np.pad(x, ((0, -len(x) % PIECE), (0, 0)))
        pieces = [program(weights, piece) for piece in padded.reshape(-1, PIECE, x.shape[1])]
        outputs: Floats = np.concatenate(pieces, axis=1)[:, : len(x)]
        return outputs

    return shares


class Peer:
    def __init__(self, task: Task) -> None:
        jax.config.update("jax_default_matmul_precision", "highest")
        self.task = task
        self.m0, self.m1, self.compile_seconds = 0, 0.0, 0.0
        self.programs: dict[tuple[str, int], Any] = {}
        first, output = layers(task)
        self.layers = [first, *map(Inner, task.data.inner), output]
        self.states = jax.tree.map(jnp.array, [layer.initial for layer in self.layers])
        self.frozen = jax.device_put(task.frozen_w1)
        self.tests = [(x, self.call(frozen_part, self.frozen, x), y) for x, y in jax.device_put(task.tests())]
        jax.tree.map(lambda array: array.block_until_ready(), self.tests)

    def call(self, function: Callable[..., Any], *arguments: Any, donate: tuple[int, ...] = ()) -> Any:
        """Calls a function whose second argument is a batch, timing its compilation apart."""
        key = function.__name__, len(arguments[1])
        if key not in self.programs:
            began = time.perf_counter()
            self.programs[key] = jax.jit(function, donate_argnums=donate).lower(*arguments).compile()
            self.compile_seconds += time.perf_counter() - began
        return self.programs[key](*arguments)

    def step(self, states: list[State], sample: Any) -> tuple[list[State], list[Charge]]:
        x, target, frozen, hint = sample
        hints = [hint] + [None] * (len(states) - 1)
        pres, slopes = [x], []
        for i, layer in enumerate(self.layers[:-1]):
            a = layer.forward(states[i], pres[i], hints[i])
            slopes.append(jnp.where(a >= 0, 1, LEAK))
            pres.append(jnp.concatenate([a * slopes[i], frozen, jnp.ones(1)]))
        w_out = self.layers[-1].weights(states[-1])
        e = RATE * (target - w_out @ pres[-1])
        posts = [(e @ w_out[:, : len(a)]) * slopes[-1], e]
        for i in reversed(range(1, len(slopes))):
            # To leave the biases out before the product would copy the matrix.
            posts.insert(0, (posts[0] @ self.layers[i].weights(states[i]))[:-1] * slopes[i - 1])
        written = [layer.write(states[i], posts[i], pres[i], hints[i]) for i, layer in enumerate(self.layers)]
        return [state for state, _ in written], [charge for _, charge in written]

    def steps(self, states: list[State], xs: Array, targets: Array, frozen_weights: Array, hints: Any) -> Any:
        frozen = frozen_part(frozen_weights, xs)
        return lax.scan(self.step, states, (xs, targets, frozen, self.layers[0].hints(states[0], xs, hints)))

    def learn(self, samples: Indices) -> None:
        xs, targets = self.task.batch(samples)
        hints = self.layers[0].host_hints(xs)
        self.states, charges = self.call(self.steps, self.states, xs, targets, self.frozen, hints, donate=(0,))
        for m0, m1 in charges:
            self.m0 += int(np.asarray(m0).sum(dtype=np.int64))
            self.m1 += float(np.asarray(m1).sum(dtype=np.float64))

    def answers(self, states: list[State], tests: list[tuple[Array, Array, Array]]) -> Array:
        w1, *inner, w_out = (layer.weights(state) for layer, state in zip(self.layers, states, strict=True))
        units, answers = self.task.units, []
        for x, frozen, outputs in tests:
            h = jax.nn.leaky_relu(x @ w1.T, LEAK)
            for w in inner:
                h = jax.nn.leaky_relu(h @ w[:, :-1].T + w[:, -1], LEAK)
            y = h @ w_out[:, :units].T + w_out[:, -1]
            answers.append((y + frozen @ w_out[:, units:-1].T + outputs).argmax(axis=1))
        return jnp.concatenate(answers)

    def accuracy(self) -> float:
        return float(np.mean(np.asarray(self.call(self.answers, self.states, self.tests)) == self.task.data.y_test))
