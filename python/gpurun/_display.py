"""Shows the command's progress as a bar, and its notes as warnings."""

from __future__ import annotations

import inspect
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from tqdm import tqdm

PCI_DEVICES, NVIDIA = Path("/sys/bus/pci/devices"), "0x10de"


class Note(UserWarning):
    """Something that gpurun has to say about the data, the settings or a run."""


def is_watched() -> bool:
    """Whether a person would see a bar: in a notebook or on a terminal, and not in a log."""
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return True
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()


class Display:
    def __init__(self) -> None:
        self._bar: tqdm[NoReturn] | None = None
        self._noted: set[str] = set()

    def progress(self, label: str, share: float, text: str) -> None:
        if self._bar is None:
            self._bar = _new_bar()
        self._bar.n, self._bar.desc, self._bar.unit = share, label.lower(), text
        self._bar.refresh()

    def note(self, text: str) -> None:
        if text in self._noted or _is_about_absent_gpu(text):
            return
        self._noted.add(text)
        if self._bar is not None:
            self._bar.clear()
        warnings.warn(text, Note, stacklevel=_level_of_user())

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _is_about_absent_gpu(note: str) -> bool:
    """pip makes the GPU build wherever it can. A missing driver is news only on a machine with NVIDIA's hardware."""
    if not note.startswith("using the CPU: no NVIDIA driver"):
        return False
    return not any(vendor.read_text().strip() == NVIDIA for vendor in PCI_DEVICES.glob("*/vendor"))


def _new_bar() -> tqdm[NoReturn]:
    from tqdm import TqdmWarning

    with warnings.catch_warnings():
        # Without ipywidgets a notebook gets a bar of text, which serves as well.
        warnings.simplefilter("ignore", TqdmWarning)
        from tqdm.auto import tqdm

    # The command words the samples, the rate and the time itself. Its text stands in the place of the unit.
    return tqdm(total=1, leave=False, unit="", bar_format="{desc} {bar} {unit}", dynamic_ncols=True)


def _level_of_user() -> int:
    """The stacklevel, for this function's caller, of the first line outside the package."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level
