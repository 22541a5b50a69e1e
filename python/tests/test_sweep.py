import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import SHORT, command

import gpurun

GRID = {"lr": [0.01, 0.1], "mask": ["none", "subnet"], "plastic": 4}
PLAN = """
seeds = 2
[base]
data = "blobs.npz"
hidden = 8
max-samples = 300
target-accuracy = 0
device = "cpu"
[[grid]]
lr = [0.01, 0.1]
mask = ["none", "subnet"]
plastic = 4
"""


def stamps(folder):
    return {path: path.stat().st_mtime_ns for name in ("runs", "arrays") for path in Path(folder, name).iterdir()}


def timeless(table):
    return table.drop(columns=["data", *table.filter(like="seconds_")])


def test_same_runs_and_bits_as_the_command(data, data_file):
    table = gpurun.sweep(GRID, seeds=2, out="python", data=data, **SHORT)
    Path("plan.toml").write_text(PLAN)
    assert command("sweep", "plan.toml", "--out", "shell").returncode == 0
    pd.testing.assert_frame_equal(timeless(table), timeless(gpurun.read("shell")), check_exact=True)
    pd.testing.assert_frame_equal(table, gpurun.read("python"), check_exact=True)
    pd.testing.assert_frame_equal(table, gpurun.read("python/results.csv"), check_exact=True)
    pd.testing.assert_frame_equal(gpurun.sweep(Path("plan.toml"), out="shell"), gpurun.read("shell"))
    assert len(table) == 8
    for file, m1 in zip(table["file"], table["m1"], strict=True):
        assert json.loads(Path("shell", file).read_text())["energy"]["m1"] == m1


def test_a_sweep_of_arrays_resumes(data):
    start = gpurun.train(data=data, weights=True, **SHORT).weights
    keywords = {"out": "out", "data": data, "init": start, "order": np.arange(50), "target_accuracy": 0}
    first = gpurun.sweep({"lr": [0.01, 0.1]}, **keywords)
    before = stamps("out")
    assert len(before) == 2 + 3
    grown = gpurun.sweep({"lr": [0.01, 0.1, 0.2]}, **keywords | {"data": tuple(part.copy() for part in data)})
    pd.testing.assert_frame_equal(grown[:2], first)
    assert before.items() < stamps("out").items() and len(stamps("out")) == 6

    # The folder has all that a run needs, and a file of it that is damaged is written again.
    config = json.loads(Path("out", first["file"][0]).read_text())["config"]
    Path(config["data"]).write_bytes(b"PK")
    pd.testing.assert_frame_equal(gpurun.sweep({"lr": [0.01, 0.1]}, **keywords), first)
    assert gpurun.train(**config).m1 == first["m1"][0]


def test_a_sweep_returns_only_its_own_runs(data):
    first = gpurun.sweep({}, data=data, out="out", **SHORT)
    other = gpurun.sweep({}, data=(data[0] * 2, *data[1:]), out="out", lr=(0.1, 0.2), **SHORT)
    assert (len(first), len(other), len(gpurun.read("out"))) == (1, 1, 2)
    assert first["m1"][0] != other["m1"][0]
    assert gpurun.sweep({}, data=data, out="out", **SHORT)["lr"].tolist() == [0.01]


@pytest.mark.parametrize(
    ("grid", "column", "values"),
    [
        ({"hidden": range(2, 5)}, "hidden", [2, 3, 4]),
        ({"hidden": np.array([2, 4])}, "hidden", [2, 4]),
        ({"hidden": {"from": 1, "to": 100, "per_decade": 1}}, "hidden", [1, 10, 100]),
        ({"lr": (0.01, 0.1)}, "lr", [0.01, 0.1]),
        ({"lr": [0.01, (0.1, 0.2)]}, "lr", [(0.01,), (0.1, 0.2)]),
        ({"widths": [(4, 2), [6, 3]]}, "widths", [(4, 2), (6, 3)]),
        ({"widths": [(4,), (6,)]}, "hidden", [4, 6]),
        ({"cache_threshold": [None, 0.5]}, "cache-threshold", [0, 0.5]),
        ({"max-samples": [1, 2]}, "max-samples", [1, 2]),
        ({"lazy": [False, True]}, "lazy", [False, True]),
        ({"seeds": [5, 2**64 - 1]}, "seed", [5, 2**64 - 1]),
        ({"propose": "my_k*dw", "param.my_k": [-1, 2]}, "param.my_k", [-1, 2]),
        ({"propose": "my_k*dw", "param": {"my_k": [1, 2]}}, "param.my_k", [1, 2]),
        ({"propose": "k*c*dw", "param": [{"k": 1, "c": 2}, {"k": 3, "c": 4}]}, "param", ["c=2,k=1", "c=4,k=3"]),
        ([{"hidden": 2}, {"hidden": [2, 3]}], "hidden", [2, 3]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no effect:gpurun.Note")
def test_axes(grid, column, values, data_file):
    assert gpurun.sweep(grid, out="out", data=data_file, **SHORT)[column].tolist() == values


def test_arrays_in_a_grid(data, data_file):
    other = (data[0] * 2, *data[1:])
    start = [np.ones((8, 6)), np.ones((3, 9))]
    for grid, runs in [
        ({"data": data}, 1),
        ({"data": list(data)}, 1),
        ({"data": [data, other, data_file]}, 2),
        ({"data": [list(data), list(other)]}, 2),
        ({"data": (data, data_file, other)}, 2),
        ({"data": data, "order": np.arange(6).reshape(2, 3)}, 2),
        ({"data": data, "init": start}, 1),
        ({"data": data, "init": [None, start, {"w1": 2 * start[0], "w2": start[1]}]}, 3),
        ({"data": data, "order": [0, 1, 2]}, 1),
        ({"data": data, "order": [[0, 1, 2], np.arange(3), range(4)]}, 2),
        ({"sequence": [[data, other], [other, data]]}, 2),
    ]:
        table = gpurun.sweep(grid, out="out", **SHORT | {"max_samples": 3})
        assert len(table) == runs and table["data"].isna().all() == ("sequence" in grid)


def test_rows_have_the_names_and_paths_that_this_call_gave(data, data_file):
    sets = {"plain": data, "double": (data[0] * 2, *data[1:])}
    gpurun.sweep({}, data=data_file, out="out", **SHORT)
    table = gpurun.sweep({"data": sets, "order": {"random": None, "fixed": range(60)}}, out="out", **SHORT)
    m1 = table.set_index(["data", "order"])["m1"]
    assert len(m1) == 4
    for name, arrays in sets.items():
        assert m1[name, "random"] == gpurun.train(data=arrays, **SHORT).m1 != m1[name, "fixed"]
    os.rename("out", "moved")
    (path,) = set(gpurun.sweep({}, data=data, seeds=2, out="moved", **SHORT)["data"])
    assert Path(path).is_file()


def test_a_frame_gives_no_header_to_a_file(data):
    frame = pd.DataFrame(data[0]).assign(label=data[1])
    frame.to_csv("bare.csv", header=False, index=False)
    keywords = {"label_column": "last", "validation_fraction": 0.2, "out": "out", **SHORT}
    assert len(gpurun.sweep({"data": ["bare.csv", frame.add_prefix("x")]}, **keywords)) == 1
    with pytest.raises(ValueError, match="add_prefix"):
        gpurun.sweep({"data": ["bare.csv", frame]}, **keywords)


def test_a_frame_is_swept_as_it_is_trained(data):
    keywords = {"data": pd.DataFrame(data[0]).assign(kind=data[1]), "label_column": "kind", "validation_fraction": 0.2}
    assert gpurun.sweep({}, out="out", **keywords, **SHORT)["m1"][0] == gpurun.train(**keywords, **SHORT).m1


def test_columns_have_their_types(data_file):
    shutil.copy(data_file, "=1+1")
    shutil.copy(data_file, "007")
    grids = [
        {"data": "=1+1", "select": "layer", "score": "-abs(w)", "cost": "1", "lr": 1e9},
        {"data": "007", "mask": "subnet", "cache_threshold": 0.1, "sequence": "permuted:2"},
    ]
    table = gpurun.sweep(grids, out="out", **SHORT).set_index("data", drop=False)
    assert "'-abs(w)" in Path("out/results.csv").read_text()
    assert table.loc["=1+1", ["score", "cost", "status"]].tolist() == ["-abs(w)", "1", "diverged"]
    assert table.loc["007", "plastic"] == 8 and table["plastic"].isna().sum() == 1 == table["m1"].isna().sum()
    types = {
        "int64": ["hidden", "seed", "samples", "m0", "output_m0_ltp", "revision"],
        "Int64": ["plastic", "simpson-from"],
        "float64": ["lr", "weight-decay", "accuracy", "m1", "m1_transient", "simpson", "mask-fraction"],
        "bool": ["lazy"],
        "boolean": ["cache-spread"],
    }
    for expected, columns in types.items():
        assert dict(table.dtypes[columns].astype(str)) == dict.fromkeys(columns, expected)
    summary, tasks = gpurun.read("out", "summary"), gpurun.read("out", "tasks")
    assert summary.set_index("data")["diverged"].to_dict() == {"=1+1": 1, "007": 0}
    assert summary["m0_mean"].dtype == "float64"
    assert tasks["task"].tolist() == [1, 2] and tasks["m0"].sum() == table.loc["007", "m0"]


def test_read_takes_the_results_and_not_tables_that_lag(data_file):
    table = gpurun.sweep({"lr": [0.01, 0.1, 0.2]}, out="out", data=data_file, **SHORT)
    shutil.copytree("out", "copy", ignore=shutil.ignore_patterns("runs"))
    assert gpurun.read("out", "tasks").empty
    os.remove("out/results.csv")
    Path("out", table["file"][0]).write_text("{")
    with pytest.warns(gpurun.Note, match="left out of the table"):
        assert gpurun.read("out")["lr"].tolist() == [0.1, 0.2]
    assert not os.path.exists("out/results.csv")
    pd.testing.assert_frame_equal(gpurun.read("copy"), table)


def test_every_released_folder_opens():
    releases = Path(__file__).parents[2] / "test/promises/testdata/releases"
    folders = [path.parent for path in releases.glob("*/files/**/results.csv")]
    assert folders
    for folder in folders:
        stored = gpurun.read(folder / "results.csv")
        pd.testing.assert_frame_equal(gpurun.read(folder)[stored.columns], stored, check_exact=True)


def test_read_names_what_is_wrong():
    with pytest.raises(FileNotFoundError, match="absent"):
        gpurun.read("absent")
    with pytest.raises(ValueError, match="holds no sweep"):
        gpurun.read(".")
    with pytest.raises(ValueError, match="results, summary, tasks or best"):
        gpurun.read(".", "runs")
    for content in (b"", b"a,b\n1,2\n", b"samples,m0\n1", b"samples\n1.5\n", b"\xff\0"):
        Path("other.csv").write_bytes(content)
        with pytest.raises(ValueError, match="^cannot read other.csv: "):
            gpurun.read("other.csv")


def test_a_dry_run_lists_and_writes_nothing(data):
    runs = gpurun.sweep({"lr": [0.01, 0.1]}, data=data, out="out", dry_run=True, **SHORT)
    assert runs["state"].tolist() == ["to do", "to do"] and "<data>" in runs["flags"][0]
    assert not os.listdir()
    done = gpurun.sweep({"lr": [0.01, 0.1]}, data=data, out="out", shard="2/2", jobs=1, memory="1GB", **SHORT)
    assert len(done) == 1 and Path(done["file"][0]).stem in runs["id"].tolist()


def test_slurm_gets_its_options_and_no_listener(data, monkeypatch, capsys):
    os.mkdir("bin")
    Path("bin/sbatch").write_text('#!/bin/sh\nprintf "%s\\n" "$@" > words; env > environment; echo 42\n')
    os.chmod("bin/sbatch", 0o755)
    monkeypatch.setenv("PATH", os.path.abspath("bin"), prepend=os.pathsep)
    table = gpurun.sweep({}, data=data, out="out", slurm=True, sbatch=["--time=5", "--comment=a b"], **SHORT)
    assert table.empty and "m1" in table and "Submitted job 42" in capsys.readouterr().out
    assert {"--time=5", "--comment=a b"} <= set(Path("words").read_text().splitlines())
    assert "GPURUN_EVENTS" not in Path("environment").read_text()


@pytest.mark.parametrize(
    ("grid", "keywords", "message"),
    [
        ({"hidden": [4, 0]}, {}, "^hidden must be at least 1"),
        ({"hiden": [4]}, {}, '^unknown key "hiden": did you mean "hidden"'),
        ({"hidden": []}, {}, "^hidden is an empty list"),
        ({"widths": [300, 100]}, {}, "^widths has a list, which is an axis"),
        ({"max_samples": 1, "max-samples": 2}, {}, "has max-samples twice"),
        ({"order": [0, 999]}, {}, "^order: <order>"),
        ({"max_samples": [None, 1]}, {}, "give a second grid"),
        ({"hidden": {"from": 1, "to": None}}, {}, "must be a range of numbers"),
        ({"data": 2 * (([[1]], [0]),)}, {}, "two pairs"),
        ({"sequence": [(np.ones((2, 2)), [0, 1])]}, {}, "write one sequence as"),
        ({"jobs": [1, 2]}, {}, "make it a keyword"),
        ({}, {"weights": True}, "use train"),
        ({}, {"seeds": 0}, "^seeds must be a count"),
        ({}, {"mask": ["none", "subnet"]}, "put them in the grid"),
        ({}, {"jobs": -1}, "^--jobs must be"),
        ({}, {"curve": "c.csv"}, "^curve must be True or False"),
        ({"hidden": [4, 8]}, {"best": "hiden"}, 'did you mean "hidden"'),
        ({}, {"out": None}, "^out must name a folder"),
        ({}, {"out": __file__}, "is a file"),
        ([], {}, "^the grid must be a dict"),
        ("plan.toml", {}, "cannot be added to a plan's file"),
    ],
)
def test_a_mistake_trains_nothing(grid, keywords, message, data):
    with pytest.raises(ValueError, match=message):
        gpurun.sweep(grid, **{"out": "new/out", "data": data} | keywords)
    assert {path.parent.name for path in Path().rglob("*") if path.is_file()} <= {"arrays"}


def test_a_search_names_the_best_of_the_whole_grid(data):
    grid = {"hidden": [4, 8, 200], "init_std": [0.01, 0.02]}
    keywords = {"seeds": 2, "data": data, "validate_every": 50, **SHORT}
    del keywords["hidden"]
    whole = gpurun.sweep(grid, out="whole", **keywords)
    searched = gpurun.sweep(grid, best=["hidden", "init_std"], minimise="m1_ltp", curve=True, out="out", **keywords)
    means = np.log(whole["m1_ltp"]).groupby([whole["hidden"], whole["init-std"]]).mean()
    best = gpurun.read("out", "best")
    assert best[["hidden", "init-std", "minimise", "edge"]].values.tolist() == [[*means.idxmin(), "m1_ltp", True]]
    assert best["edge"].dtype == bool
    stopped = searched[searched["status"] == "budget"]
    assert len(stopped) > 0 and (stopped["m1_ltp"] < whole["m1_ltp"][stopped.index]).all()
    curve = gpurun.read(Path("out", "curves", Path(stopped["file"].iloc[0]).stem + ".csv"))
    assert curve["m1_ltp"].iloc[-1] == stopped["m1_ltp"].iloc[0]


def test_a_key_without_effect_is_a_warning(data_file):
    with pytest.warns(gpurun.Note, match="^plastic is ignored in every run"):
        gpurun.sweep({"plastic": [1, 2]}, out="out", data=data_file, **SHORT)


def test_failed_runs_raise_and_the_others_are_kept(data):
    with pytest.warns(gpurun.Note, match="^failed: .*--hidden 10000000"), pytest.raises(RuntimeError, match="failed"):
        gpurun.sweep({"hidden": [8, 10_000_000]}, out="out", data=data, memory="100MB", **SHORT)
    assert gpurun.read("out")["hidden"].tolist() == [8]
