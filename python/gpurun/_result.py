"""What one run gives."""

from __future__ import annotations

import functools
import html
import math
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame

# None, without making a type checker ask for a test from callers who know what they asked for.
MaybeNone: TypeAlias = Any


@dataclass(repr=False, eq=False)
class Result:
    """The result of `train`, under the keys of `gpurun train --json`. A figure that is not finite is nan.

    Attributes:
        status: How the run ended.
        samples: Samples presented, in all tasks together.
        accuracy: Of the final weights on the validation split, from 0 to 1. In a sequence, the mean over its tasks.
        m0: The number of changes made to synapses.
        m1: The total size of those changes, and any upkeep of a cache.
        energy: m0, m1 and the other energies, in total and under "hidden", "output" and "layers".
        config: Every resolved setting, under its flag's name. `train(**config)` repeats the run.
        simpson: The inverse Simpson index of w1, under per_synapse.
        tasks: The status, samples, energy and accuracies of each task of a sequence.
        forgetting: The accuracy that a task has lost by the end of a sequence, on average.
        seconds: Spent to "load", "train" and "validate".
    """

    status: Literal["reached", "limit", "budget", "diverged"]
    samples: int
    accuracy: float
    m0: int
    m1: float
    energy: dict[str, Any]
    config: dict[str, Any]
    simpson: float | None
    tasks: list[dict[str, Any]] | None
    forgetting: float | None
    seconds: dict[str, float]
    device: str
    simd: str | None
    revision: int
    version: str
    # These are no fields, so that pandas.DataFrame(results) has only figures and settings.
    extras: InitVar[tuple[str, bytes | None, dict[str, NDArray[Any]]]]

    def __post_init__(self, extras: tuple[str, bytes | None, dict[str, NDArray[Any]]]) -> None:
        self._summary, self._curve, self._weights = extras

    @functools.cached_property
    def curve(self) -> DataFrame | MaybeNone:
        """A row for each validation, with the accuracy and the energies so far. None without `curve=True`."""
        if self._curve is None:
            return None
        from . import _tables

        return _tables.parse(self._curve)

    @property
    def weights(self) -> dict[str, NDArray[Any]]:
        """w1, w2, mask1 and so on, with the biases in the last column. Empty without `weights=True`."""
        return self._weights

    def __repr__(self) -> str:
        figures = f"samples={self.samples}, accuracy={self.accuracy:.4g}, m0={self.m0}, m1={self.m1:.6g}"
        return f"Result(status={self.status!r}, {figures})"

    def __str__(self) -> str:
        return self._summary.rstrip("\n")

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def from_json(keys: dict[str, Any], summary: str, curve: bytes | None, weights: dict[str, Any]) -> Result:
    """JSON has null both for a figure that is not finite and for one that was not asked for."""
    config = keys["config"]
    tasks = keys["tasks"] and [
        {**task, "energy": _energy(task["energy"], config), "accuracies": list(map(_figure, task["accuracies"]))}
        for task in keys["tasks"]
    ]
    return Result(
        **{name: keys[name] for name in ("status", "samples", "config", "seconds", "device", "simd", "revision")},
        version=keys["version"],
        accuracy=_figure(keys["accuracy"]),
        m0=keys["energy"]["m0"],
        m1=_figure(keys["energy"]["m1"]),
        energy=_energy(keys["energy"], config),
        simpson=_figure(keys["simpson"]) if config["per-synapse"] else None,
        tasks=tasks,
        forgetting=_figure(keys["forgetting"]) if tasks and len(tasks) > 1 else None,
        extras=(summary, curve, weights),
    )


def _figure(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _energy(value: Any, config: dict[str, Any], key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _energy(part, config, name) for name, part in value.items()}
    if isinstance(value, list):
        return [_energy(layer, config) for layer in value]
    is_exact = key.startswith("m0") or key == "m_cost" and config["cost"] is None
    return value if is_exact else _figure(value)
