import inspect
import math
import pickle
import re
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import SHORT, SHORT_FLAGS, command, command_json, figures

import gpurun


def test_the_default_run_is_the_commands():
    result, expected = gpurun.train(), command_json()
    assert (result.status, result.accuracy >= 0.95) == ("reached", True)
    for key in expected.keys() - {"format", "seconds"}:
        assert getattr(result, key) == expected[key], key
    assert (result.m0, result.m1) == (expected["energy"]["m0"], expected["energy"]["m1"])
    assert (result.curve, result.weights) == (None, {})


SPELLINGS = [
    ({"mask": "subnet", "plastic": np.int64(4), "lazy": True}, "--mask subnet --plastic 4 --lazy"),
    ({"lr": (0.02, 0.005), "init_std": np.array([0.1, 0.2])}, "--lr 0.02,0.005 --init-std 0.1,0.2"),
    ({"lr": np.float32(0.1), "leak": 0.1 + 0.2}, "--lr 0.1 --leak 0.30000000000000004"),
    ({"hidden": None, "widths": [6, 4], "feedback": "random"}, "--widths 6,4 --feedback random"),
    ({"seed": 2**64 - 1, "validate_every": 1e2}, "--seed 18446744073709551615 --validate-every 100"),
    ({"alpha": [0.5, 2], "per_synapse": np.True_}, "--alpha 0.5,2 --per-synapse"),
    ({"alpha": [], "param": {}, "cache_spread": False, "plastic": None}, ""),
    ({"mask": "synapse", "paths": 3, "cache_threshold": 1e-3}, "--mask synapse --paths 3 --cache-threshold 0.001"),
    ({"sequence": "permuted:2", "standardize": True}, "--sequence permuted:2 --standardize"),
    (
        {"propose": "--my_k*dw", "cost": "-c*dw", "param": {"my_k": 0.5, "c": -2}},
        "--propose=--my_k*dw --cost=-c*dw --param my_k=0.5,c=-2",
    ),
]


@pytest.mark.parametrize(("keywords", "flags"), SPELLINGS)
def test_same_bits_as_the_command(keywords, flags, data, data_file):
    result = gpurun.train(data=data, curve=True, weights=True, **SHORT | keywords)
    short = SHORT_FLAGS[1:] if "widths" in keywords else SHORT_FLAGS
    expected = command_json("--data", data_file, "--save=net.npz", "--curve=curve.csv", *short, *flags.split())
    for key in ("status", "samples", "accuracy", "energy", "simpson", "tasks", "forgetting"):
        assert getattr(result, key) == expected[key], key
    assert result.config == expected["config"] | {"data": "<data>"}
    with np.load("net.npz") as saved:
        assert list(result.weights) == list(saved)
        for name, array in result.weights.items():
            assert (array.dtype, array.tobytes()) == (saved[name].dtype, saved[name].tobytes())
    rows = [[float(cell) for cell in line.split(",")] for line in Path("curve.csv").read_text().splitlines()[1:]]
    assert result.curve.to_numpy().tolist() == rows
    assert figures(gpurun.train(**result.config | {"data": data})) == figures(result)


def test_keywords_are_the_flags():
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z0-9-]+)", command("train", "--help").stdout, re.MULTILINE))
    keywords = {name.replace("_", "-") for name in inspect.signature(gpurun.train).parameters}
    assert keywords ^ flags == {"weights", "progress", "dashed", "help", "version", "json"}
    assert "plastic: Plastic units in each hidden layer" in gpurun.train.__doc__
    assert "subnet" in str(typing.get_type_hints(gpurun.train)["mask"])


def test_a_keyword_wins_over_a_config(data_file):
    config = gpurun.train(data=data_file, **SHORT).config
    assert gpurun.train(**config, max_samples=7).samples == 7


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"hidden": 0}, "--hidden=0"),
        ({"hidden": 1.5}, "--hidden=1.5"),
        ({"mask": "subnets"}, "--mask=subnets"),
        ({"mask": ""}, "--mask="),
        ({"plastic": 100}, "--plastic=100"),
        ({"hiden": 3}, "--hiden=3"),
        ({"propose": "gaim*dw"}, "--propose=gaim*dw"),
        ({"lr": math.nan}, "--lr=nan"),
        ({"save": "absent/net.npz"}, "--save=absent/net.npz"),
    ],
)
def test_a_bad_setting_has_the_commands_message(keywords, flags):
    with pytest.raises(ValueError) as raised:
        gpurun.train(**keywords)
    assert f"gpurun: {raised.value}\n" == command("train", flags).stderr


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"hidden": [10, 20]}, "hidden takes one value, not a list: to try several"),
        ({"save": True}, "weights=True gives"),
        ({"weights": {"w1": [[1]]}}, "init takes the weights to start from"),
        ({"curve": [1]}, "curve is True, False or a path"),
        ({"data": "<data>"}, "stands for arrays in a result's config"),
        ({"help": True}, "help is a flag for the shell"),
    ],
)
def test_mistakes_that_only_python_allows(keywords, message):
    with pytest.raises(ValueError, match=message):
        gpurun.train(**keywords)


def test_a_failure_is_no_value_error():
    with pytest.raises(RuntimeError, match="cuda"):
        gpurun.train(device="cuda:99")


def test_a_diverged_run_is_a_result(data):
    with pytest.warns(gpurun.Note, match="^the run diverged; try a smaller"):
        result = gpurun.train(data=data, lr=1e9, curve=True, weights=True, **SHORT)
    assert result.status == "diverged"
    assert math.isnan(result.m1) and math.isnan(result.energy["layers"][0]["m1"]) and result.energy["m_cost"] is None
    assert result.curve["m1"].isna().all() and not np.isfinite(result.weights["w2"]).all()
    assert str(result).startswith("Diverged within")


def test_a_note_is_a_warning_at_the_callers_line(data, capfd):
    with pytest.warns(gpurun.Note, match="^the limit of 300 samples of <data> comes before") as caught:
        gpurun.train(data=data, **SHORT | {"target_accuracy": 0.9})
    assert [warning.filename for warning in caught] == [__file__]
    assert capfd.readouterr() == ("", "")


def test_a_missing_driver_is_noted_only_beside_a_gpu(monkeypatch):
    vendor, note = Path("0000:01:00.0/vendor"), "using the CPU: no NVIDIA driver (libcuda.so.1)"
    monkeypatch.setattr(gpurun._display, "PCI_DEVICES", Path())
    vendor.parent.mkdir()
    with pytest.warns(gpurun.Note) as caught:
        for code in ("0x8086", "0x10de"):
            vendor.write_text(code + "\n")
            gpurun._display.Display().note(f"{note} {code}")
    assert [str(warning.message) for warning in caught] == [f"{note} 0x10de"]


def test_files_that_are_asked_for_stay(data):
    result = gpurun.train(data=data, save=Path("net.npz"), curve="curve.csv", weights=True, **SHORT)
    with np.load("net.npz") as saved:
        assert np.array_equal(saved["w1"], result.weights["w1"])
    pd.testing.assert_frame_equal(gpurun.read("curve.csv"), result.curve)
    assert result.curve.dtypes[["samples", "m0", "m1_transient"]].tolist() == ["int64", "int64", "float64"]


def test_a_result_prints_and_pickles(data):
    result = gpurun.train(data=data, propose="dw*(w<t)", curve=True, weights=True, **SHORT)
    assert str(result).startswith("Stopped at the limit of 300 samples") and "dw*(w<t)" in str(result)
    assert "w&lt;t" in result._repr_html_() and "w<t" not in result._repr_html_()
    assert repr(result).startswith("Result(status='limit', samples=300, ")
    assert pd.DataFrame([result])["m1"].tolist() == [result.m1]
    copy = pickle.loads(pickle.dumps(result))
    assert figures(copy) == figures(result) and copy.curve.equals(result.curve)


def test_a_plain_call_imports_nothing_slow():
    code = "import gpurun, sys; gpurun.train(max_samples=0, target_accuracy=0); print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"gpurun", "numpy", "pandas", "tqdm"} & set(imported) == {"gpurun"}


def test_the_module_runs_the_command():
    ran = subprocess.run([sys.executable, "-m", "gpurun", "train", "--hidden=0"], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (2, command("train", "--hidden=0").stderr)
