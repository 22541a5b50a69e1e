"""Measure what learning costs.

    import gpurun
    r = gpurun.train(hidden=1000, mask="subnet")
    table = gpurun.sweep({"hidden": [100, 1000], "mask": ["none", "subnet"]}, seeds=3, out="results")

Each call runs the `gpurun` command, which is installed with this package and computes every figure.
NumPy and pandas are imported only once a call needs them, as that takes longer than a small run.
"""

from ._api import sweep, train
from ._display import Note
from ._program import VERSION
from ._result import Result
from ._sweep import read

__all__ = ["Note", "Result", "read", "sweep", "train"]
__version__ = VERSION
