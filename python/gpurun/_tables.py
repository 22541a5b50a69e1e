"""Reads the command's CSV into DataFrames, with the type that each column stands for.

pandas.read_csv would guess the types, take a formula such as "1" for a number, and in some versions round the
last digit of a figure wrongly.
"""

import contextlib
import csv
import io
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from ._flags import SETTINGS

_TEXTS = ("status", "device", "file", "version", "simd", "minimise")
_COUNTS = re.compile(r"samples|task|seeds|converged|diverged|stopped|revision|(hidden_|output_|layer\d+_)?m0(_ltp)?")
# The apostrophe that keeps a spreadsheet from running a cell, as internal/files/csvtext writes it.
_GUARD = re.compile(r"^'(?=[' ]*[=+\-@\t\r\n＝＋－＠])")


def parse(text: bytes, runs: Mapping[str, Mapping[str, str]] | None = None) -> pd.DataFrame:
    """With runs, only the rows of those result files, each with some cells replaced."""
    header, *rows = list(filter(None, csv.reader(io.StringIO(text.decode("utf-8-sig"), newline="")))) or [[]]
    if "samples" not in header and "seeds" not in header or any(len(row) != len(header) for row in rows):
        raise ValueError("it is not a table or a curve as gpurun wrote it")
    if runs is not None:
        places = {name: i for i, name in enumerate(header)}
        rows = [row for row in rows if row[places["file"]] in runs]
        for row in rows:
            for name, cell in runs[row[places["file"]]].items():
                row[places[name]] = cell
    return pd.DataFrame({name: _column(_kind(name), [row[i] for row in rows]) for i, name in enumerate(header)})


def _kind(name: str) -> str:
    if name in SETTINGS:
        return SETTINGS[name].kind
    if name in _TEXTS:
        return "text"
    if name == "edge":
        return "bool"
    return "int" if _COUNTS.fullmatch(name) else "float"


def _column(kind: str, cells: Sequence[str]) -> "pd.Series[Any]":
    """NumPy's types where no cell is empty, and pandas's own where one is."""
    if kind == "bool":
        return pd.Series(_read(cells, lambda cell: cell.lower() == "true"), dtype="bool" if all(cells) else "boolean")
    if kind == "int":
        counts = _read(cells, int)
        # A difference of unsigned counts would wrap around, and only a seed can need all 64 bits.
        is_large = any(count is not None and count >= 2**63 for count in counts)
        return pd.Series(counts, dtype="uint64" if is_large else "int64" if all(cells) else "Int64")
    if kind == "ints" or kind == "floats" and any("," in cell for cell in cells):
        number = int if kind == "ints" else float
        return pd.Series(_read(cells, lambda cell: tuple(map(number, cell.split(",")))), dtype=object)
    if kind != "text":
        # A column that a later version has added may hold text.
        with contextlib.suppress(ValueError):
            return pd.Series([float(cell) if cell else math.nan for cell in cells], dtype="float64")
    return pd.Series(_read(cells, lambda cell: _GUARD.sub("", cell)), dtype=str)


def _read(cells: Sequence[str], read: Callable[[str], Any]) -> list[Any]:
    return [read(cell) if cell else None for cell in cells]


def parse_listing(text: bytes) -> pd.DataFrame:
    """The lines of a dry run."""
    rows = [re.split(r"  +", line, maxsplit=2) for line in text.decode().splitlines()]
    return pd.DataFrame(rows, columns=["id", "state", "flags"])
