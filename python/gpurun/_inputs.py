"""Puts arrays into files, for the settings that name one."""

import contextlib
import hashlib
import os
import re
import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from ._columns import Columns, split_up
from ._values import is_path, is_table

FILE_SETTINGS = ("data", "validation", "sequence", "init", "order")
# What messages and a result's config have in place of a file of ours.
_STAND_IN = re.compile(r"<(data|validation|sequence\[\d+\]|init|order)>")
# Seconds after which a half-written file cannot be that of a process that is still at work.
_ABANDONED_AFTER = 24 * 3600


class Inputs:
    """The files of one call. Those that are kept are named after their content, so a second call finds them."""

    def __init__(self, folder: Path, *, kept: bool) -> None:
        self._folder, self._kept = folder, kept
        self._stand_ins: dict[str, str] = {}
        self._columns = Columns()

    def to_path(self, name: str, value: Any) -> Any:
        """One value of a setting, with paths in place of any arrays."""
        if name not in FILE_SETTINGS or value is None:
            return value
        if name != "sequence":
            return self._file(name, name, value)
        if is_path(value):
            return value if str(value).startswith(("permuted:", "split:")) else self._file(name, name, value)
        if not isinstance(value, (list, tuple)):
            raise ValueError(f'sequence must be text such as "permuted:3", or a list, not a {type(value).__name__}')
        return [self._file(name, f"sequence[{i}]", item) for i, item in enumerate(value)]

    def with_paths(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The settings that hold for all runs. Any grid's values must have been seen before."""
        return self._columns.with_header({name: self.to_path(name, value) for name, value in settings.items()})

    def reword(self, text: str) -> str:
        """Name the keywords in place of their files."""
        for path, stand_in in self._stand_ins.items():
            text = text.replace(path, stand_in)
        return text

    def are_named_in(self, reworded: str) -> bool:
        return any(stand_in in reworded for stand_in in self._stand_ins.values())

    def _file(self, setting: str, name: str, value: Any) -> Any:
        if isinstance(value, str) and _STAND_IN.search(value):
            raise ValueError(f"{name} is {value}, which stands for arrays in a result's config: give them again")
        if is_table(value) and not hasattr(value, "to_csv"):
            value = value.to_pandas()
        if setting not in ("init", "order"):
            if not is_path(value) and not is_table(value):
                value = split_up(setting, name, value)
            self._columns.add(setting, name, value)
        if is_path(value):
            return value
        from . import _arrays

        suffix, write = _arrays.writer(setting, name, value)
        if self._kept:
            path = self._keep(suffix, write)
        else:
            path = self._folder / f"{len(self._stand_ins)}{suffix}"
            with path.open("wb") as file:
                write(file)
        self._stand_ins[str(path)] = f"<{name}>"
        return str(path)

    def _keep(self, suffix: str, write: Callable[[BinaryIO], object]) -> Path:
        self._folder.mkdir(parents=True, exist_ok=True)
        for old in self._folder.glob(".*.partial"):
            with contextlib.suppress(OSError):
                if time.time() - old.stat().st_mtime > _ABANDONED_AFTER:
                    old.unlink()
        partial = self._folder / f".{uuid.uuid4().hex}.partial"
        try:
            with partial.open("wb") as file:
                write(file)
            path = self._folder / (_digest(partial) + suffix)
            # A running sweep would take a new copy for a change.
            if not path.exists() or _digest(path) != path.stem:
                os.replace(partial, path)
            return path
        finally:
            partial.unlink(missing_ok=True)


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()[:24]
