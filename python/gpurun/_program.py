"""Finds the command that was installed with the package."""

import csv
import functools
import os
import shutil
import sys
from pathlib import Path

NAME = "gpurun.exe" if os.name == "nt" else "gpurun"
_SITE = Path(__file__).parent.parent

# importlib.metadata would double the time of our import. An editable install has its record elsewhere on the path.
_sites = [_SITE, *map(Path, sys.path)]
_record = next((file for site in _sites for file in site.glob("gpurun-*.dist-info/RECORD")), None)

VERSION = _record.parent.stem.removeprefix("gpurun-") if _record else "devel"


@functools.cache
def find_program() -> str:
    if _record is None:
        # The package is used straight from a clone.
        places = [Path(found)] if (found := shutil.which(NAME)) else []
    else:
        # After `pip install --target`, the record has the wrong place for scripts.
        places = [_SITE / "bin" / NAME]
        files = csv.reader(_record.read_text(encoding="utf-8").splitlines())
        places += [_record.parent.parent / row[0] for row in files if row and Path(row[0]).name == NAME]
    for place in places:
        if place.is_file():
            return os.path.realpath(place)
    raise RuntimeError(f"the program {NAME} is missing: install the package again, with `pip install .` in a clone")
