"""`sweep` and `read` as calls of `gpurun sweep` and `gpurun status`."""

from __future__ import annotations

import csv
import os
import re
import shlex
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _command
from ._flags import SWEEP_FLAGS
from ._inputs import Inputs
from ._plan import Plan
from ._types import FilePath
from ._values import as_flags, given, is_collection, is_path, spell_item

if TYPE_CHECKING:
    from pandas import DataFrame

# What `gpurun status` calls the plan. The user never sees its text, so errors lose their line.
PLAN_NAME = "python"
_PLACE_IN_PLAN = re.compile(rf"^{PLAN_NAME}(:\d+)?: ")


def run(keywords: dict[str, Any]) -> DataFrame:
    base = given(keywords)
    grid, seeds, progress = base.pop("grid", None), base.pop("seeds", None), base.pop("progress", None)
    flags = {name: base.pop(name) for name in SWEEP_FLAGS if name in base}
    if not is_path(flags.get("out")) or not flags["out"]:
        raise ValueError(f"out must name a folder, not {flags.get('out')!r}")
    flags["out"] = spell_item(flags["out"])
    # Another thread may change the working folder meanwhile.
    folder = os.path.abspath(flags["out"])
    if is_collection(flags.get("sbatch")):
        flags["sbatch"] = shlex.join(map(str, flags["sbatch"]))
    if is_path(grid):
        if extra := [*base, *([] if seeds is None else ["seeds"])]:
            raise ValueError(f"{extra[0]} cannot be added to a plan's file: put it in the file, or give a dict")
        ending = _command.call(["sweep", *as_flags(flags), "--", spell_item(grid)], progress=progress)
        # Its paths stay as the plan spelled them.
        ending.runs = {run: {} for run in ending.runs}
    else:
        ending = _run_grid(grid, seeds, base, flags, progress)
    if ending.code != 0:
        raise ending.error()
    return _rows(ending, folder, flags)


def _run_grid(grid: Any, seeds: Any, base: dict[str, Any], flags: dict[str, Any], progress: Any) -> _command.Ending:
    if os.path.isfile(flags["out"]):
        raise ValueError(f"out must name a folder, and {flags['out']} is a file")
    with tempfile.TemporaryDirectory(prefix="gpurun-") as scratch:
        # Arrays stay with their results, where Slurm's nodes and a later `gpurun train` find them.
        kept = not flags.get("dry-run")
        inputs = Inputs(Path(flags["out"], "arrays") if kept else Path(scratch), kept=kept)
        plan, file = Plan(grid, seeds, base, inputs), Path(scratch, "plan.toml")
        file.write_bytes(plan.text.encode(errors="surrogateescape"))
        ending = _command.call(
            ["sweep", *as_flags(flags), f"--plan-name={PLAN_NAME}", "--", str(file)],
            progress=progress,
            reword=lambda text: inputs.reword(_PLACE_IN_PLAN.sub("", text)),
        )
    for paths in ending.runs.values():
        paths.update({setting: plan.names.get((setting, path), path) for setting, path in paths.items()})
    if not kept:
        ending.output = inputs.reword(ending.output.decode()).encode()
    return ending


def _rows(ending: _command.Ending, folder: str, flags: dict[str, Any]) -> DataFrame:
    from . import _tables

    if flags.get("slurm"):
        print(ending.output.decode(), end="")
    if flags.get("dry-run"):
        return _tables.parse_listing(b"" if flags.get("slurm") else ending.output)
    return _tables.parse(_table(folder, "results"), {f"runs/{run}.json": paths for run, paths in ending.runs.items()})


def read(path: FilePath, table: Literal["results", "summary", "tasks", "best"] = "results") -> DataFrame:
    """Return a table of all the runs in a sweep's folder, even while it is being filled. Nothing there changes.

    Args:
        path: The folder that was a sweep's out. Or one CSV file of gpurun's: a table or a curve.
        table: "results" has a row for each run, "summary" one for each setting over its seeds, "tasks" one for
            each task of a sequence, and "best" one for each winner of a search.

    Raises:
        FileNotFoundError: There is no such path.
        ValueError: The folder holds no sweep, or the file is none of gpurun's.
    """
    from . import _tables

    place = Path(spell_item(path))
    if not place.exists():
        raise FileNotFoundError(f"{place} does not exist: give the folder that was the out of a sweep")
    if not place.is_dir() and table != "results":
        raise ValueError(f"{place} is one table: for the table {table}, give the sweep's folder")
    # Only the tables may have been copied from a cluster.
    if not (place / "runs").exists() and (place / f"{table}.csv").is_file():
        place /= f"{table}.csv"
    if place.is_dir():
        return _tables.parse(_table(str(place), table))
    try:
        return _tables.parse(place.read_bytes())
    except (ValueError, csv.Error) as error:
        raise ValueError(f"cannot read {place}: {error}") from None


def _table(folder: str, name: str) -> bytes:
    ending = _command.call(["status", f"--table={name}", "--", folder], patience=0)
    if ending.code != 0:
        raise ending.error(is_mistake=not os.path.exists(os.path.join(folder, "runs")))
    return ending.output
