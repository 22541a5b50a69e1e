"""Turns what users hold their data in into the files that the command reads.

The command checks shapes, values and labels. Only what would be lost on the way there is checked here.
"""

import csv
import numbers
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ._columns import PARTS
from ._values import is_collection, is_table

# Not .csv, since a spreadsheet would run a label such as "=1+1".
TABLE = ".table"


def writer(setting: str, name: str, value: Any) -> tuple[str, Callable[[BinaryIO], object]]:
    """The suffix of a value's file, and a function that writes it. Errors call the value by name.

    A data set comes as a DataFrame, or as the parts that split_up gave.
    """
    if setting == "order":
        order = _numbers(name, value)
        if order.dtype == bool:
            raise ValueError("order takes the numbers of samples, not a mask: try numpy.flatnonzero(mask)")
        return ".npy", lambda file: np.save(file, order, allow_pickle=False)
    if setting != "init" and is_table(value):
        return TABLE, _table_writer(name, value)
    parts = _weights(value) if setting == "init" else value
    arrays = {key: _array(f"{key} of {name}", part) for key, part in parts.items()}
    if tuple(arrays) == PARTS:
        first, second, third, fourth = (array.shape for array in arrays.values())
        if first[1:] == second[1:] != third[1:] == fourth[1:] and (first[0], second[0]) == (third[0], fourth[0]):
            raise ValueError(f"{name} is in the order of train_test_split: give (x_train, y_train, x_test, y_test)")
    # Two names would be taken for parameters of savez. Neither means anything to the command.
    members: dict[str, Any] = {key + "_" * (key in ("file", "allow_pickle")): array for key, array in arrays.items()}
    return ".npz", lambda file: np.savez(file, **members)


def _table_writer(name: str, table: Any) -> Callable[[BinaryIO], object]:
    """The command passes over empty rows and comments, so no sample may look like either."""
    if (empty := np.flatnonzero(table.isna().all(axis=1))).size:
        raise ValueError(f"{name} has no values in row {empty[0]}, counted from 0")
    # The digits that are enough for a float16 would give another float32.
    table = table.astype({column: float for column, dtype in table.dtypes.items() if dtype == np.float16})
    header = [str(column) for column in table.columns]
    return lambda file: table.to_csv(
        file, header=header, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )


def _weights(value: Any) -> dict[str, Any]:
    if isinstance(value, (list, tuple)):
        value = {f"w{layer}": matrix for layer, matrix in enumerate(value, 1)}
    if not isinstance(value, Mapping):
        raise ValueError(f"init must be a path, a result's weights or a list of matrices, not a {type(value).__name__}")
    if not value:
        raise ValueError("init has no arrays: a result has its weights only after train(weights=True)")
    # A result's weights hold masks and energies too, which are larger and are not read.
    return {str(key): value[key] for key in value if not str(key).startswith(("mask", "m0_", "m1_", "m_cost_"))}


def _array(name: str, value: Any) -> NDArray[Any]:
    array = _convert(name, value)
    if array.dtype.kind == "U" and not hasattr(value, "dtype"):
        # NumPy has turned any missing label of a list into the word "nan".
        array = np.array(value, dtype=object)
    is_labels = array.dtype.kind in "OT" and array.shape[1:] in ((), (1,))
    if is_labels and not all(isinstance(item, (numbers.Real, np.bool_)) for item in array.flat):
        return _words(name, array)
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
        if array.dtype == object and array.ndim == 1 and array.size and is_collection(array[0]):
            array = np.asarray(array.tolist())  # a column with an array in each cell
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} cannot be made an array: {error}") from error
    if array.ndim == 0:
        raise ValueError(f"{name} must be an array, not a {type(value).__name__}")
    return array


def _words(name: str, labels: NDArray[Any]) -> NDArray[Any]:
    for row, label in enumerate(labels.flat):
        if not isinstance(label, str) and str(label) in ("None", "nan", "<NA>", "NaT"):
            raise ValueError(f"{name} has {label!r} in row {row}, where a label should be")
    return np.array([label.decode("latin-1") if isinstance(label, bytes) else str(label) for label in labels.flat])


def _numbers(name: str, value: Any) -> NDArray[Any]:
    array = _convert(name, value)
    if array.dtype != object:
        return array
    # So it is with a DataFrame whose columns differ in type, or allow for missing values.
    try:
        return array.astype(np.int64 if all(isinstance(item, (int, np.integer)) for item in array.flat) else np.float64)
    except OverflowError:
        raise ValueError(f"{name} has a whole number of more than 64 bits") from None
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
