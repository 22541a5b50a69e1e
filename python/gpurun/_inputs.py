"""Puts arrays into files, for the settings that name one."""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from ._values import is_collection, is_path, spell_item

FILE_SETTINGS = ("data", "validation", "sequence", "init", "order")


class Inputs:
    """The files of one call. Those that are kept are named after their content, so a second call finds them."""

    def __init__(self, folder: Path, *, kept: bool) -> None:
        self._folder, self._kept = folder, kept
        # What the user knows each file as.
        self._names: dict[str, str] = {}
        self._new: list[Path] = []
        self._tables: set[str] = set()

    def to_path(self, name: str, value: Any) -> Any:
        """One value of a setting, with paths in place of any arrays."""
        if name not in FILE_SETTINGS or value is None or is_path(value):
            return value
        if name != "sequence":
            return self._save(name, name, value)
        if not isinstance(value, (list, tuple)):
            raise ValueError(f'sequence must be text such as "permuted:3", or a list, not a {type(value).__name__}')
        return [item if is_path(item) else self._save("data", f"sequence[{i}]", item) for i, item in enumerate(value)]

    def with_paths(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return self.with_header({name: self.to_path(name, value) for name, value in settings.items()})

    def with_header(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Say that a DataFrame's first row names its columns, which cannot be told if the names are numbers."""

        def is_table(value: Any) -> bool:
            return any(map(is_table, value)) if is_collection(value) else spell_item(value) in self._tables

        has_table = any(is_table(settings.get(name)) for name in ("data", "validation", "sequence"))
        return {"header": "yes", **settings} if has_table else settings

    def reword(self, text: str) -> str:
        """Name the keywords in place of their files."""
        for path, name in self._names.items():
            text = text.replace(path, name)
        return text

    def are_named_in(self, reworded: str) -> bool:
        return any(name in reworded for name in self._names.values())

    def discard(self) -> None:
        """Remove the files that were not there before, and any folders that they leave empty."""
        for path in reversed(self._new):
            with contextlib.suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()

    def _save(self, setting: str, name: str, value: Any) -> str:
        from . import _arrays

        suffix, write = _arrays.writer(setting, name, value)
        if self._kept:
            path = self._keep(suffix, write)
        else:
            path = self._folder / f"{len(self._names)}{suffix}"
            with path.open("wb") as file:
                write(file)
        self._names[str(path)] = f"<{name}>"
        if suffix == _arrays.TABLE:
            self._tables.add(str(path))
        return str(path)

    def _keep(self, suffix: str, write: Callable[[BinaryIO], object]) -> Path:
        self._new += [folder for folder in (*reversed(self._folder.parents), self._folder) if not folder.exists()]
        self._folder.mkdir(parents=True, exist_ok=True)
        partial = self._folder / f".{uuid.uuid4().hex}.partial"
        try:
            with partial.open("wb") as file:
                write(file)
            path = self._folder / (_digest(partial) + suffix)
            if not path.exists():
                self._new.append(path)
            elif _digest(path) == path.stem:
                # A running sweep would take a new copy for a change.
                return path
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
