"""Takes a data set apart, and checks the names of its DataFrames' columns, which arrays lose."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ._display import Display
from ._values import is_matrix, is_path, is_table, spell

# A name that cannot be taken for a value in a row of CSV.
_WORD = re.compile(r"(?!(true|false|nan|inf|infinity)$)[^\W\d]", re.IGNORECASE)
PARTS = ("x_train", "y_train", "x_test", "y_test")


def split_up(setting: str, name: str, value: Any) -> dict[str, Any]:
    """The arrays of a data set, under the names that the command looks for."""
    if isinstance(value, Mapping):
        if {"data", "target", "DESCR"} <= value.keys():  # as scikit-learn loads them
            return split_up(setting, name, (value["data"], value["target"]))
        return {str(key): part for key, part in value.items()}
    if not isinstance(value, (list, tuple)) or len(value) not in (2, 4) or any(map(is_path, value)):
        size = f" of {len(value)} items" if isinstance(value, (list, tuple)) else ""
        forms = "a name, a path, (x_train, y_train, x_test, y_test), (x, y) or a DataFrame"
        raise ValueError(f"{name} must be {forms}, not this {type(value).__name__}{size}")
    if is_two_pairs(value):  # as Keras has it
        value = (*value[0], *value[1])
    if len(value) == 2 and _names(value[0]) and _names(value[0]) == _names(value[1]):
        raise ValueError(f"{name} has two tables with the same columns: give the second as validation=")
    return dict(zip(PARTS[2:] if setting == "validation" and len(value) == 2 else PARTS, value, strict=False))


def is_two_pairs(value: Any) -> bool:
    def is_pair(parts: Any) -> bool:
        return isinstance(parts, (list, tuple)) and len(parts) == 2

    return is_pair(value) and all(is_pair(half) and is_matrix(half[0]) for half in value)


def _names(value: Any) -> list[str]:
    if not is_table(value):
        return []
    # An Arrow table's columns are its data.
    return list(map(str, value.column_names if hasattr(value, "num_rows") else value.columns))


class _Frame(NamedTuple):
    name: str
    # "x" or "y", or "" for a whole table.
    side: str
    columns: list[str]


class Columns:
    """The DataFrames among the data of one call."""

    def __init__(self) -> None:
        self._frames: dict[str, list[_Frame]] = {"data": [], "validation": [], "sequence": []}
        self._numbered = ""
        self._all_tables = True

    def add(self, setting: str, name: str, value: Any) -> None:
        """Take a path, a DataFrame, or the parts that split_up gave."""
        if is_table(value):
            frames = [_Frame(name, "", _names(value))]
            if not all(map(_WORD.match, _names(value))):
                self._numbered = name
        else:
            self._all_tables = False
            parts = {} if is_path(value) else value
            frames = [_Frame(f"{key} of {name}", key[:1].lower(), _names(part)) for key, part in parts.items()]
        # The sets of a sequence may well be permutations of each other.
        others = self._frames.get({"data": "validation", "validation": "data"}.get(setting, ""), [])
        for i, frame in enumerate(frames):
            for other in others + frames[:i]:
                _compare(other, frame)
        self._frames[setting] += frames

    def with_header(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Say that the first row names the columns where the command could not tell. That holds for every table."""
        if not self._numbered:
            return settings
        header = settings.get("header", "yes" if self._all_tables else "")
        if spell("header", header) != "yes":
            raise ValueError(f'the columns of {self._numbered} need names that are words here: try add_prefix("x")')
        return settings | {"header": "yes"}


def _compare(first: _Frame, second: _Frame) -> None:
    # The command compares two whole tables itself.
    if not first.columns or not second.columns or len({first.side, second.side} - {""}) != 1:
        return
    shared = set(first.columns) & set(second.columns)
    order, other_order = ([name for name in frame.columns if name in shared] for frame in (first, second))
    if order != other_order:
        raise ValueError(f"{second.name} has the columns of {first.name} in another order")
    if first.side == second.side and first.columns != second.columns and len(first.columns) > 1:
        Display().note(f"the columns of {second.name} and {first.name} have different names, and are matched by place")
