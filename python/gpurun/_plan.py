"""Writes grids as a sweep's plan. In a grid every list is an axis, and a keyword is one value, as in `train`."""

from collections.abc import Mapping
from typing import Any

from ._flags import SETTINGS
from ._inputs import Inputs
from ._types import Grid
from ._values import ROWS, flag_name, is_collection, is_off, is_path, spell, spell_item


def write(grids: Any, seeds: Any, base: Mapping[str, Any], inputs: Inputs) -> str:
    import tomli_w

    if isinstance(grids, Mapping):
        grids = [grids]
    if not isinstance(grids, (list, tuple)) or not grids or not all(isinstance(grid, Mapping) for grid in grids):
        raise ValueError('the grid must be a dict such as {"hidden": [100, 1000]}, a list of those, or a plan\'s path')
    plan: dict[str, Any] = {} if seeds is None else {"seeds": _axis("seeds", seeds, inputs)}
    plan["base"] = {name: spell(name, one) for name, one in inputs.with_paths(base).items() if not is_off(name, one)}
    plan["grid"] = [_grid(grid, inputs) for grid in grids]
    return tomli_w.dumps(plan)


def _grid(grid: Grid, inputs: Inputs) -> dict[str, Any]:
    axes: dict[str, Any] = {}
    for key, values in grid.items():
        name = flag_name(key)
        is_constants = name == "param" and isinstance(values, Mapping)
        parts = {f"param.{constant}": values[constant] for constant in values} if is_constants else {name: values}
        for name, part in parts.items():
            if name in axes:
                raise ValueError(f"the grid has {name} twice")
            axes[name] = _axis(name, part, inputs)
    return inputs.with_header(axes)


def _axis(name: str, values: Any, inputs: Inputs) -> Any:
    if _is_axis(name, values):
        return [_point(name, value, inputs) for value in values]
    point = _point(name, values, inputs)
    return [point] if isinstance(point, list) else point


def _is_axis(name: str, values: Any) -> bool:
    """Data, weights and orders are collections themselves, so there the items decide."""
    if name in ("data", "validation", "init", "order"):
        if not isinstance(values, (list, tuple)):
            return False
        if name == "order":
            return all(value is None or is_path(value) or is_collection(value) for value in values)
        if isinstance(values, tuple):
            return all(map(is_path, values))
        return all(map(_is_whole, values))
    return is_collection(values) and not isinstance(values, Mapping)


def _is_whole(value: Any) -> bool:
    """Whether an item is a data set or a network, and not one array of it."""
    if isinstance(value, list):
        return bool(value) and hasattr(value[0], "shape") and len(value[0].shape) > 1
    return value is None or is_path(value) or isinstance(value, (Mapping, tuple)) or hasattr(value, "columns")


def _point(name: str, value: Any, inputs: Inputs) -> Any:
    if value is None:
        return SETTINGS[name].default if name in SETTINGS else ""
    if isinstance(value, Mapping) and "from" in value and name != "param":
        return {flag_name(key): float(bound) for key, bound in value.items()}
    value = inputs.to_path(name, value)
    if name in ROWS and is_collection(value):
        return [spell_item(item) for item in value]
    return spell(name, value)
