"""The simplest NumPy step, as a baseline: the hidden layer only, and no energy."""

import numpy as np
from data import Indices
from task import Task


class Peer:
    m0, m1, compile_seconds = 0, 0.0, 0.0

    def __init__(self, task: Task) -> None:
        self.w = task.data.w1
        self.scratch = np.zeros_like(self.w)
        self.x = task.data.x_test[0]
        self.delta = np.full(len(self.w), 1e-6, np.float32)

    def learn(self, samples: Indices) -> None:
        w, x = self.w, self.x
        for _ in samples:
            _ = w @ x
            np.outer(self.delta, x, out=self.scratch)
            w += self.scratch

    def accuracy(self) -> float:
        raise NotImplementedError("the bare step has no output layer to validate")
