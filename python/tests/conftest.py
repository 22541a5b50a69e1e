import json
import subprocess
import tempfile

import numpy as np
import pytest

from gpurun._program import find_program

# Enough for the data below, and over in milliseconds.
SHORT = {"hidden": 8, "max_samples": 300, "target_accuracy": 0, "device": "cpu"}
SHORT_FLAGS = ["--hidden=8", "--max-samples=300", "--target-accuracy=0", "--device=cpu"]


def command(*arguments):
    return subprocess.run([find_program(), *map(str, arguments)], capture_output=True, text=True)


def command_json(*flags):
    return json.loads(command("train", "--json", *flags).stdout)


def figures(result):
    return result.status, result.samples, result.accuracy, result.energy


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Every test works in an empty folder, and must leave no temporary file."""
    temporary, work = tmp_path / "temporary", tmp_path / "work"
    temporary.mkdir()
    work.mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", None)
    yield temporary
    assert not list(temporary.iterdir())


@pytest.fixture
def data():
    random = np.random.default_rng(1)
    labels = random.integers(3, size=90)
    inputs = random.normal(size=(3, 5))[labels] + 0.3 * random.normal(size=(90, 5))
    return inputs[:60], labels[:60], inputs[60:], labels[60:]


@pytest.fixture
def data_file(data):
    np.savez("blobs.npz", **dict(zip(["x_train", "y_train", "x_test", "y_test"], data, strict=True)))
    return "blobs.npz"
