"""Runs the command, and follows its events (cmd/gpurun/internal/events) to its end."""

import contextlib
import json
import os
import signal
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ._display import Display, is_watched
from ._program import find_program

USAGE, DIVERGED, INTERRUPTED = 2, 3, 130


@dataclass
class Ending:
    code: int = 0
    output: bytes = b""
    # The texts of each kind of event. Lines that are no events, as after a crash, are under "other".
    texts: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    # The paths of each finished run of a sweep, by its identity.
    runs: dict[str, dict[str, str]] = field(default_factory=dict)

    def message(self) -> str:
        if self.code < 0:
            cause = f"gpurun was ended by a signal ({signal.strsignal(-self.code)})"
            return cause + (": it may have run out of memory" if self.code == -signal.SIGKILL else "")
        return "\n".join(self.texts["error"] + self.texts["other"]) or f"gpurun ended with exit code {self.code}"

    def error(self, *, is_mistake: bool = False) -> Exception:
        """Bad usage is the caller's mistake, and so is any failure that is known to be one."""
        return (ValueError if is_mistake or self.code == USAGE else RuntimeError)(self.message())


def call(
    arguments: Sequence[str],
    *,
    progress: bool | None = False,
    reword: Callable[[str], str] = str,
    patience: float | None = None,
) -> Ending:
    """Run the command, passing all its texts through reword.

    On any exception here, Ctrl-C above all, the command is asked to stop. It is killed after patience seconds,
    or at the next Ctrl-C.
    """
    shows_bar = is_watched() if progress is None else progress
    environment = {**os.environ, "GPURUN_EVENTS": "progress" if shows_bar else "notes"}
    ending = Ending()
    # With the output in a file, one thread can follow the events without the two blocking each other.
    with tempfile.TemporaryFile() as output, contextlib.closing(Display()) as display:
        child = subprocess.Popen(
            [find_program(), *arguments], stdin=subprocess.PIPE, stdout=output, stderr=subprocess.PIPE, env=environment
        )
        try:
            for line in child.stderr or ():
                _receive(line, reword, display, ending)
            ending.code = child.wait()
        finally:
            _stop(child, patience)
        if ending.code == INTERRUPTED:
            # Python raises it only in the main thread, and a run that was cut short must not pass for a result.
            raise KeyboardInterrupt
        if ending.code == 0 and ending.texts["other"]:
            display.note("\n".join(ending.texts["other"]))
        output.seek(0)
        ending.output = output.read()
    return ending


def _receive(line: bytes, reword: Callable[[str], str], display: Display, ending: Ending) -> None:
    try:
        event = json.loads(line)
        kind, text = event["event"], reword(event["text"].removeprefix("gpurun: ").removeprefix("warning: "))
    except (ValueError, TypeError, KeyError):
        kind, text = "other", line.decode(errors="replace").rstrip()
    if kind == "progress":
        display.progress(event["label"], event.get("share", 0), text)
    elif kind == "note":
        display.note(text)
    elif kind == "run":
        ending.runs[text] = event["paths"]
    else:
        ending.texts[kind].append(text)


def _stop(child: subprocess.Popen[bytes], patience: float | None) -> None:
    """Leave no process and no open pipe. A byte stops the command even if a fork holds a copy of its input."""
    try:
        if child.poll() is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.communicate(b"\n", timeout=patience)
    finally:
        child.kill()
        with child:
            pass
