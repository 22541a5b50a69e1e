import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import SHORT, figures

import gpurun

NAMES = np.array(["ant", "bee, small", "cat"])


def frame(inputs, labels):
    return pd.DataFrame(inputs, index=np.arange(len(inputs))[::-1]).assign(label=NAMES[labels])


def each_split(inputs=np.asarray, labels=np.asarray):
    return lambda x, y, x_test, y_test: {"data": (inputs(x), labels(y), inputs(x_test), labels(y_test))}


class Convertible:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


FORMS = {
    "lists": each_split(np.ndarray.tolist, np.ndarray.tolist),
    "a list of four": lambda *data: {"data": list(data)},
    "anything that converts": each_split(Convertible, Convertible),
    "float32, column by column": each_split(lambda x: np.asfortranarray(x, dtype=">f4")),
    "views of images": each_split(lambda x: np.repeat(x, 2, axis=1)[:, ::2].reshape(-1, 5, 1)),
    "frames and series": each_split(pd.DataFrame, pd.Series),
    "nullable types": each_split(lambda x: pd.DataFrame(x).astype("Float64"), lambda y: pd.array(y, dtype="Int64")),
    "words": each_split(labels=lambda y: pd.Series(NAMES[y])),
    "a list of words": each_split(labels=lambda y: NAMES[y].tolist()),
    "a frame of words": each_split(labels=lambda y: pd.DataFrame({"kind": NAMES[y]})),
    "categories": each_split(labels=lambda y: pd.Categorical(NAMES[y])),
    "intervals": each_split(labels=lambda y: pd.cut(y, [0, 1, 2, 3], right=False)),
    "bytes": each_split(labels=lambda y: NAMES[y].astype(bytes).astype(object)),
    "a column of arrays": each_split(lambda x: pd.Series(list(x))),
    "tables with comments in them": lambda x, y, x_test, y_test: {
        "data": frame(x, y).assign(label=[f"# {label}" for label in y]).iloc[:, [5, 0, 1, 2, 3, 4]],
        "validation": frame(x_test, y_test).assign(label=[f"# {label}" for label in y_test]),
    },
    "tables whose names are numbers": lambda x, y, x_test, y_test: {
        "data": frame(x, y).assign(label=y).set_axis([0.5, -1.25, 0.75, 2.5, -0.5, 1], axis=1),
        "validation": frame(x_test, y_test).assign(label=y_test).set_axis([0.5, -1.25, 0.75, 2.5, -0.5, 1], axis=1),
        "label_column": "last",
    },
    "one-hot": each_split(labels=pd.get_dummies),
    "keras": lambda x, y, x_test, y_test: {"data": ((x, y), (x_test, y_test))},
    "names": lambda x, y, x_test, y_test: {"data": {"X_test": x_test, "X_train": x, "y_test": y_test, "y_train": y}},
    "pairs": lambda x, y, x_test, y_test: {"data": (x, y), "validation": (x_test, y_test)},
    "tables": lambda x, y, x_test, y_test: {"data": frame(x, y), "validation": frame(x_test, y_test)},
    "columns left out": lambda x, y, x_test, y_test: {
        "data": frame(x, y).assign(**{"a,b": 1.5, "c": "text"}),
        "validation": frame(x_test, y_test),
        "drop_columns": ["a,b", "c"],
        "header": True,
    },
}


@pytest.mark.filterwarnings("ignore:.*left out:gpurun.Note")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_data_is_the_same_run(form, data, data_file):
    expected, result = gpurun.train(data=data_file, **SHORT), gpurun.train(**FORMS[form](*data), **SHORT)
    assert figures(result) == figures(expected)


def test_a_table_keeps_every_bit_of_small_types(data):
    for dtype in ("float16", "float32"):
        inputs, common = data[0].astype(dtype), {"validation_fraction": 0.2, **SHORT}
        from_table = gpurun.train(data=frame(inputs, data[1]), **common)
        assert figures(from_table) == figures(gpurun.train(data=(inputs, data[1]), **common))


def test_a_sequence_may_mix_arrays_and_paths(data, data_file):
    os.rename(data_file, "a, b.npz")
    result = gpurun.train(sequence=[data, Path("a, b.npz")], **SHORT)
    assert result.tasks == gpurun.train(sequence='"a, b.npz","a, b.npz"', **SHORT).tasks
    assert result.config["sequence"] == '<sequence[0]>,"a, b.npz"'


def test_a_path_is_never_a_built_in_name(data_file):
    os.mkdir("mnist")
    os.rename(data_file, "mnist/blobs.npz")
    assert gpurun.train(data=Path("./mnist"), weights=True, **SHORT).weights["w1"].shape == (8, 6)


@pytest.mark.parametrize("feedback", ["transpose", "random"])
def test_a_run_goes_on_from_its_weights(feedback, data):
    order = np.arange(40)[::-1]
    common = {"data": data, "target_accuracy": 0, "feedback": feedback, "device": "reference", "weights": True}
    whole = gpurun.train(hidden=8, order=order, **common)
    half = gpurun.train(hidden=8, order=pd.Series(order[:20]), **common)
    rest = gpurun.train(init=half.weights, order=order[20:].tolist(), seed=2, **common)
    assert (rest.samples, rest.config["init"], rest.config["order"]) == (20, "<init>", "<order>")
    assert not np.allclose(half.weights["w1"], whole.weights["w1"])
    np.testing.assert_allclose(rest.weights["w1"], whole.weights["w1"], atol=1e-7)


def test_initial_weights_may_be_a_list(data):
    w1, w2 = np.arange(24.0).reshape(4, 6), np.ones((3, 5), dtype=int)
    start = gpurun.train(data=data, init=[pd.DataFrame(w1), w2], max_samples=0, target_accuracy=0, weights=True).weights
    assert np.array_equal(start["w1"], w1) and np.array_equal(start["w2"], w2)


def holed(array, hole):
    array = array.astype(object)
    array.flat[7] = hole
    return array


MISTAKES = {
    r"<data>.*x_train.*not finite|<data>.*x_train.*NaN": lambda x, y, *test: (holed(x, np.nan), y, *test),
    r"x_train of data has <NA> at \[1, 2\]": lambda x, y, *test: (pd.DataFrame(holed(x, pd.NA)), y, *test),
    r"x_train of data has 'tall' at \[1, 2\]": lambda x, y, *test: (holed(x, "tall"), y, *test),
    "y_train of data has None in row 7": lambda x, y, *test: (x, holed(NAMES[y], None), *test),
    "y_train of data has nan in row 7": lambda x, y, *test: (x, holed(NAMES[y], np.nan).tolist(), *test),
    "x_train of data has masked values": lambda x, y, *test: (np.ma.masked_less(x, 0), y, *test),
    "x_train of data cannot be made an array": lambda x, y, *test: ([[1, 2], [3]], y, *test),
    "y_train of data must be an array, not a NoneType": lambda x, y, *test: (x, None, *test),
    "<data>.*59": lambda x, y, *test: (x, y[1:], *test),
    "order of train_test_split": lambda x, y, x_test, y_test: (x, x_test, y, y_test),
    "columns of x_train of data in another order": lambda x, y, x_test, y_test: (
        pd.DataFrame(x),
        y,
        pd.DataFrame(x_test).iloc[:, ::-1],
        y_test,
    ),
    "data has no values in row 60": lambda x, y, *test: frame(x, y).reset_index(drop=True).reindex(range(61)),
    "give the second as validation=": lambda x, y, *test: (frame(x, y), frame(*test)),
    "not this ndarray": lambda x, *rest: x,
    "not this tuple of 3 items": lambda *data: data[:3],
    "--validation": lambda *data: data[:2],
}


@pytest.mark.parametrize("message", MISTAKES)
def test_bad_arrays_are_named(message, data, scratch):
    with pytest.raises(ValueError, match=message) as raised:
        gpurun.train(data=MISTAKES[message](*data), **SHORT)
    assert str(scratch) not in str(raised.value)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"order": [0, 60]}, "<order>.*60"),
        ({"order": np.arange(60) < 30}, "flatnonzero"),
        ({"init": {}}, r"train\(weights=True\)"),
        ({"init": {1: np.ones((4, 6))}}, "<init>.*w1"),
        ({"order": [0.5]}, "<order>"),
        ({"init": [np.ones((4, 9)), np.ones((3, 5))]}, "<init>"),
        ({"init": np.ones((4, 6))}, "init must be a path, a result's weights or a list"),
        ({"sequence": 3}, "sequence must be text"),
    ],
)
def test_other_bad_arrays_are_named(keywords, message, data):
    with pytest.raises(ValueError, match=message):
        gpurun.train(data=data, target_accuracy=0, **keywords)


def test_columns_are_compared_across_keywords(data):
    x, y, x_test, y_test = data
    inputs, test = (pd.DataFrame(part, columns=list("abcde")) for part in (x, x_test))
    for train in [(inputs, y), inputs.assign(label=y)]:
        with pytest.raises(ValueError, match="x_test of validation has the columns of .*data in another order"):
            gpurun.train(data=train, validation=(test[list("edcba")], y_test), **SHORT)
    with pytest.warns(gpurun.Note, match="different names"):
        gpurun.train(data=(inputs, y, test.add_prefix("x"), y_test), **SHORT)
