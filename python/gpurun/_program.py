"""Finds the command that was installed with the package."""

import functools
import os
import shutil
from importlib import metadata
from pathlib import Path

NAME = "gpurun.exe" if os.name == "nt" else "gpurun"

try:
    _installed: metadata.Distribution | None = metadata.distribution("gpurun")
except metadata.PackageNotFoundError:
    _installed = None

VERSION = _installed.version if _installed else "devel"


@functools.cache
def find_program() -> str:
    if _installed is None:
        # The package is used straight from a clone.
        places = [found] if (found := shutil.which(NAME)) else []
    else:
        # After `pip install --target`, the record of the installation has the wrong place for scripts.
        places = [str(Path(__file__).parent.parent / "bin" / NAME)]
        places += [str(file.locate()) for file in _installed.files or [] if file.name == NAME]
    for place in places:
        if os.path.isfile(place):
            return os.path.realpath(place)
    raise RuntimeError(f"the program {NAME} is missing: install the package again, with `pip install .` in a clone")
