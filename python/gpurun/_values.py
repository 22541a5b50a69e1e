"""Spells Python's values as the command reads them."""

import csv
import io
import os
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

from ._flags import SETTINGS, SWEEP_FLAGS

# The value of each of these is a row of CSV, or of numbers.
ROWS = ("widths", "sequence", "drop-columns")


def flag_name(keyword: object) -> str:
    name, dot, constant = str(keyword).partition(".")
    return name.replace("_", "-") + dot + constant


def given(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that are not None, under their flags' names. One that is written out wins over a config's."""
    pairs = [*keywords["dashed"].items(), *keywords.items()]
    return {flag_name(keyword): value for keyword, value in pairs if value is not None and keyword != "dashed"}


def is_path(value: object) -> bool:
    return isinstance(value, (str, bytes, os.PathLike))


def is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not is_path(value) and getattr(value, "ndim", 1) != 0


def is_matrix(value: Any) -> bool:
    """Whether a value has two axes or more."""
    if isinstance(value, (list, tuple)):
        return bool(value) and is_collection(value[0])
    return len(getattr(value, "shape", ())) > 1


def is_table(value: object) -> bool:
    """Whether a value is a DataFrame of pandas, or of a library that can make one."""
    return hasattr(value, "columns") and (hasattr(value, "to_csv") or hasattr(value, "to_pandas"))


def takes_several(name: str) -> bool:
    return name in ROWS or name in SETTINGS and SETTINGS[name].kind in ("ints", "floats")


def spell(name: str, value: Any) -> str:
    """One value of a setting, as it would be typed after the flag."""
    if name == "header" and str(value) in ("True", "False"):
        return "yes" if str(value) == "True" else "no"
    if name == "param" and isinstance(value, Mapping):
        return ",".join(f"{constant}={spell(f'param.{constant}', number)}" for constant, number in value.items())
    if not is_collection(value):
        return spell_item(value)
    if not takes_several(name) or isinstance(value, Mapping):
        is_axis = name in SETTINGS and name not in SWEEP_FLAGS and not isinstance(value, Mapping)
        advice = ": to try several, put them in the grid of gpurun.sweep" if is_axis else ""
        raise ValueError(f"{name.replace('-', '_')} takes one value, not a {type(value).__name__}{advice}")
    row = io.StringIO()
    csv.writer(row).writerow(map(spell_item, value))
    return row.getvalue().removesuffix("\r\n")


def spell_item(value: Any) -> str:
    if isinstance(value, PurePath) and len(value.parts) == 1 and not value.anchor + value.suffix:
        # Path drops the "./" that tells a folder called mnist from the built-in set.
        return os.path.join(os.curdir, value)
    if is_path(value):
        text = os.fsdecode(value)
        return os.path.expanduser(text) if text.startswith(("~/", "~" + os.sep)) else text
    # str has the fewest digits that give the number back, so numpy.float32(0.1) is the same run as 0.1.
    text = str(value)
    return text.lower() if text in ("True", "False") else text


def is_off(name: str, value: Any) -> bool:
    """Whether a value asks for nothing, as False and an empty list do. The command would refuse some of those."""
    if name in SETTINGS and SETTINGS[name].kind == "bool":
        return spell(name, value) == "false"
    return name in ("alpha", "param", "drop-columns") and isinstance(value, (list, tuple, dict)) and not value


def as_flags(settings: Mapping[str, Any]) -> list[str]:
    return [f"--{name}={spell(name, value)}" for name, value in settings.items() if not is_off(name, value)]
