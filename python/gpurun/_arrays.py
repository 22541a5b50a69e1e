"""Turns what users hold their data in into the files that the command reads.

The command checks shapes, values and labels. Only what would be lost on the way there is checked here.
"""

from collections.abc import Callable, Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ._values import is_path

# Not .csv, since a spreadsheet would run a label such as "=1+1".
TABLE = ".table"

DATA_FORMS = "a name, a path, (x_train, y_train, x_test, y_test), (x, y) or a pandas DataFrame"


def writer(setting: str, name: str, value: Any) -> tuple[str, Callable[[BinaryIO], object]]:
    """The suffix of a value's file, and a function that writes it. Errors call the value by name."""
    if setting == "order":
        order = _numbers(name, value)
        return ".npy", lambda file: np.save(file, order, allow_pickle=False)
    if setting != "init" and hasattr(value, "columns") and hasattr(value, "to_csv"):
        header = [str(column) for column in value.columns]
        return TABLE, lambda file: value.to_csv(file, header=header, index=False, lineterminator="\n")
    parts = _weights(value) if setting == "init" else _splits(setting, name, value)
    arrays: dict[str, Any] = {key: _array(f"{key} of {name}", part) for key, part in parts.items()}
    if setting != "init":
        _check_order(name, parts, arrays)
    return ".npz", lambda file: np.savez(file, **arrays)


def _weights(value: Any) -> dict[str, Any]:
    if isinstance(value, Mapping):
        # A result's weights hold masks and energies too, which are larger and are not read.
        return {key: value[key] for key in map(str, value) if not key.startswith(("mask", "m0_", "m1_", "m_cost_"))}
    if isinstance(value, (list, tuple)):
        return {f"w{layer}": matrix for layer, matrix in enumerate(value, 1)}
    raise ValueError(f"init must be a path, a result's weights or a list of matrices, not a {type(value).__name__}")


def _splits(setting: str, name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, Mapping):
        return {str(key): part for key, part in value.items()}
    if not isinstance(value, (list, tuple)) or len(value) not in (2, 4) or any(map(is_path, value)):
        size = f" of {len(value)} items" if isinstance(value, (list, tuple)) else ""
        raise ValueError(f"{name} must be {DATA_FORMS}, not this {type(value).__name__}{size}")
    if len(value) == 2 and all(isinstance(pair, (list, tuple)) and _is_pair(pair) for pair in value):
        # As Keras has it.
        value = (*value[0], *value[1])
    if len(value) == 2 and _columns(value[0]) and _columns(value[0]) == _columns(value[1]):
        raise ValueError(f"{name} has two tables with the same columns: give the second as validation=")
    names = ["x_train", "y_train", "x_test", "y_test"]
    if setting == "validation" and len(value) == 2:
        del names[:2]
    return dict(zip(names, value, strict=False))


def _is_pair(parts: Any) -> bool:
    """Whether these are inputs and their labels, and not two samples or two labels."""
    return len(parts) == 2 and len(getattr(parts[0], "shape", ())) > 1


def _columns(value: Any) -> list[str]:
    return [str(column) for column in getattr(value, "columns", [])]


def _check_order(name: str, parts: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    if list(arrays) == ["x_train", "y_train", "x_test", "y_test"]:
        first, second, third, fourth = (array.shape for array in arrays.values())
        if first[1:] == second[1:] != third[1:] == fourth[1:] and (first[:1], second[:1]) == (third[:1], fourth[:1]):
            raise ValueError(f"{name} is in the order of train_test_split: give (x_train, y_train, x_test, y_test)")
    for side in "xy":
        train, test = _columns(parts.get(f"{side}_train")), _columns(parts.get(f"{side}_test"))
        if train != test and sorted(train) == sorted(test):
            raise ValueError(f"{side}_test of {name} has the columns of {side}_train in another order")


def _array(name: str, value: Any) -> NDArray[Any]:
    array = _convert(name, value)
    is_labels = array.ndim == 1 or array.shape[1:] == (1,)
    if array.dtype.kind in "OT" and is_labels and any(isinstance(item, str) for item in array.flat):
        return _words(name, array)
    if array.dtype.kind == "U" and is_labels and not hasattr(value, "dtype"):
        # NumPy would make a class called "nan" of a list's missing labels.
        return _words(name, np.array(value, dtype=object))
    return _numbers(name, array)


def _convert(name: str, value: Any) -> NDArray[Any]:
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values: fill them, or leave their samples out")
    if hasattr(value, "toarray"):  # SciPy's sparse matrices
        value = value.toarray()
    elif hasattr(value, "detach"):  # PyTorch's tensors, wherever they are
        value = value.detach().cpu()
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} cannot be made an array: {error}") from error
    if array.ndim == 0:
        raise ValueError(f"{name} must be an array, not a {type(value).__name__}")
    return array


def _words(name: str, labels: NDArray[Any]) -> NDArray[Any]:
    for row, label in enumerate(labels.flat):
        if not isinstance(label, (str, int, np.integer)):
            raise ValueError(f"{name} has {label!r} in row {row}, where a label should be")
    return np.array([str(label) for label in labels.flat])


def _numbers(name: str, value: Any) -> NDArray[Any]:
    array = _convert(name, value)
    if array.dtype != object:
        return array
    # So it is with a DataFrame whose columns differ in type, or allow for missing values.
    if all(isinstance(item, (int, np.integer)) for item in array.flat):
        return array.astype(np.int64)
    try:
        return array.astype(np.float64)
    except (TypeError, ValueError):
        place, item = next((place, item) for place, item in np.ndenumerate(array) if not _is_number(item))
        raise ValueError(f"{name} has {item!r:.40} at {list(place)}, where a number should be") from None


def _is_number(item: Any) -> bool:
    try:
        float(item)
    except (TypeError, ValueError):
        return False
    return np.ndim(item) == 0


def load(path: str) -> dict[str, NDArray[Any]]:
    with np.load(path) as arrays:
        return dict(arrays)
