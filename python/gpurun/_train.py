"""`train` as a call of `gpurun train`."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

from . import _command, _result
from ._display import Display
from ._inputs import FILE_SETTINGS, Inputs
from ._values import as_flags, given, is_path, spell_item

# Seconds in which a run that has no file of the user's to write may end by itself after Ctrl-C.
PATIENCE = 0.5


def run(keywords: dict[str, Any]) -> _result.Result:
    settings = given(keywords)
    progress, wants_weights = settings.pop("progress", None), settings.pop("weights", False)
    curve, save = settings.pop("curve", False), settings.pop("save", None)
    checkpoint = settings.pop("checkpoint", None)
    _check(settings, curve, save, wants_weights)
    if checkpoint is not None and not is_path(checkpoint):
        raise ValueError(f"checkpoint takes a path, not {checkpoint!r:.40}")
    with tempfile.TemporaryDirectory(prefix="gpurun-") as scratch:
        inputs, files = Inputs(Path(scratch), kept=False), {}
        if is_path(curve) or curve:
            files["curve"] = spell_item(curve) if is_path(curve) else os.path.join(scratch, "curve.csv")
        if save is not None or wants_weights:
            files["save"] = os.path.join(scratch, "weights.npz") if save is None else spell_item(save)
        if checkpoint is not None:
            files["checkpoint"] = spell_item(checkpoint)
        ending = _command.call(
            ["train", "--json", *as_flags(inputs.with_paths(settings) | files)],
            progress=progress,
            reword=inputs.reword,
            patience=None if any(map(is_path, (curve, save, checkpoint))) else PATIENCE,
        )
        if ending.code not in (0, _command.DIVERGED):
            raise ending.error(is_mistake=inputs.are_named_in(ending.message()))
        if ending.code == _command.DIVERGED:
            Display().note(ending.message())
        keys = json.loads(ending.output)
        for name in FILE_SETTINGS:
            keys["config"][name] = keys["config"][name] and inputs.reword(keys["config"][name])
        return _result.from_json(
            keys,
            summary="".join(ending.texts["summary"]),
            curve=Path(files["curve"]).read_bytes() if "curve" in files else None,
            weights=_load(files["save"]) if wants_weights else {},
        )


def _check(settings: dict[str, Any], curve: Any, save: Any, wants_weights: Any) -> None:
    for name in ("json", "help", "version"):
        if name in settings:
            raise ValueError(f"{name} is a flag for the shell, and no keyword")
    if save is not None and not is_path(save):
        raise ValueError(f"save takes a path, not {save!r:.40}: weights=True gives the result the arrays")
    if not is_path(curve) and str(curve) not in ("True", "False", "1", "0"):
        raise ValueError(f"curve is True, False or a path, not {curve!r:.40}")
    if str(wants_weights) not in ("True", "False", "1", "0"):
        raise ValueError("weights is True or False: init takes the weights to start from, and save a file for the last")


def _load(path: str) -> dict[str, Any]:
    from . import _arrays

    return _arrays.load(path)
