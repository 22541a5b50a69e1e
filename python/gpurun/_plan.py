"""Writes grids as a sweep's plan. In a grid every list is an axis, and a keyword is one value, as in `train`."""

from collections.abc import Mapping
from typing import Any

from ._columns import PARTS, is_two_pairs
from ._flags import SETTINGS, SWEEP_FLAGS
from ._inputs import Inputs
from ._types import Grid
from ._values import ROWS, flag_name, is_collection, is_matrix, is_off, is_path, is_table, spell, spell_item

# Their values may be arrays, which are collections themselves.
ARRAY_SETTINGS = ("data", "validation", "init", "order")
# These keys of a plan are no settings, and their lists no axes.
GRID_KEYS = ("best", "minimise", "curve")


class Plan:
    def __init__(self, grids: Any, seeds: Any, base: Mapping[str, Any], inputs: Inputs) -> None:
        import tomli_w

        self._inputs = inputs
        # The names that the grids give to their values, by setting and path.
        self.names: dict[tuple[str, str], str] = {}
        if isinstance(grids, Mapping):
            grids = [grids]
        if not isinstance(grids, (list, tuple)) or not grids or not all(isinstance(grid, Mapping) for grid in grids):
            raise ValueError('the grid must be a dict such as {"hidden": [100, 1000]}, a list of those, or a path')
        if "weights" in base:
            raise ValueError("weights is not for a sweep, which keeps each run's figures only: use train")
        if seeds is not None and "seed" in base:
            raise ValueError("give seed or seeds, not both")
        plan: dict[str, Any] = {} if seeds is None else {"seeds": self._axis("seeds", seeds)}
        tables = [self._grid(grid) for grid in grids]
        plan["base"] = {
            key: _grid_key(key, one) if key in GRID_KEYS else spell(key, one)
            for key, one in inputs.with_paths(base).items()
            if not is_off(key, one)
        }
        self.text = tomli_w.dumps(plan | {"grid": tables})

    def _grid(self, grid: Grid) -> dict[str, Any]:
        axes: dict[str, Any] = {}
        for key, values in grid.items():
            name = flag_name(key)
            if name in SWEEP_FLAGS:
                raise ValueError(f"{key} holds for the whole sweep: make it a keyword")
            is_constants = name == "param" and isinstance(values, Mapping)
            parts = {f"param.{constant}": values[constant] for constant in values} if is_constants else {name: values}
            for name, part in parts.items():
                if name in axes:
                    raise ValueError(f"the grid has {name} twice")
                axes[name] = self._axis(name, part)
        return axes

    def _axis(self, name: str, values: Any) -> Any:
        if name in GRID_KEYS:
            return _grid_key(name, values)
        if _is_named_axis(name, values):
            points = [self._point(name, value) for value in values.values()]
            for label, path in zip(values, points, strict=True):
                self.names.setdefault((name, path), str(label))
            return points
        if _is_axis(name, values):
            return [self._point(name, value) for value in values]
        point = self._point(name, values)
        return [point] if isinstance(point, list) else point

    def _point(self, name: str, value: Any) -> Any:
        if value is None or name in ROWS and isinstance(value, (list, tuple)) and not value:
            return _default(name)
        if isinstance(value, Mapping) and name not in (*ARRAY_SETTINGS, "param"):
            return _range(name, value)
        if name == "sequence" and (is_table(value) or isinstance(value, tuple) and hasattr(value[0], "dtype")):
            raise ValueError("a list in the grid is an axis: write one sequence as [[first, second]], or as a keyword")
        value = self._inputs.to_path(name, value)
        if name in ROWS and is_collection(value):
            return [spell_item(item) for item in value]
        return spell(name, value)


def _grid_key(key: str, value: Any) -> Any:
    if key == "curve":
        if str(value) not in ("True", "False", "None"):
            raise ValueError("curve must be True or False: each run's curve goes to curves/ in the sweep's folder")
        return str(value) == "True"
    names = [] if value is None else value if is_collection(value) else [value]
    # Settings have dashes in a plan, where figures keep their underscores.
    return [flag_name(name) if key == "best" else str(name) for name in names]


def _default(name: str) -> str:
    setting = SETTINGS.get(name)
    if name.startswith("param.") or setting and setting.kind in ("int", "float") and not setting.default:
        raise ValueError(f"{name} has no default that a grid could name: for runs without it, give a second grid")
    return setting.default if setting else ""


def _range(name: str, bounds: Mapping[str, Any]) -> dict[str, float]:
    try:
        return {flag_name(key): float(bound) for key, bound in bounds.items()}
    except (TypeError, ValueError):
        example = '{"from": 100, "to": 1000, "per_decade": 2}'
        raise ValueError(f"a dict for {name} must be a range of numbers, such as {example}") from None


def _is_axis(name: str, values: Any) -> bool:
    if name not in ARRAY_SETTINGS:
        return is_collection(values) and not isinstance(values, Mapping)
    if not isinstance(values, (list, tuple)):
        return name == "order" and not is_table(values) and is_matrix(values) and values.shape[1] > 1
    if isinstance(values, tuple) and name in ("data", "validation"):
        if is_two_pairs(values):
            raise ValueError(f"{name} has two pairs: give a list for two data sets, or a tuple of four for one")
        if all(map(is_table, values)):
            return False  # inputs and their labels
    return all(_is_whole(name, value) for value in values)


def _is_named_axis(name: str, values: Any) -> bool:
    if name not in ARRAY_SETTINGS or not isinstance(values, Mapping) or not values:
        return False
    return all(str(key).lower() not in PARTS and _is_whole(name, value) for key, value in values.items())


def _is_whole(name: str, value: Any) -> bool:
    """Whether an item is a data set, a network or an order, and not a part of one."""
    if value is None or is_path(value) or isinstance(value, Mapping):
        return True
    if name == "order":
        return is_collection(value)
    if isinstance(value, (list, tuple)):
        return bool(value) and is_matrix(value[0])
    return name != "init" and is_table(value)
