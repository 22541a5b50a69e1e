"""The samples and the initial network, as the Python peers read them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]

CLASSES = 10
# Rows of a validation batch: enough for a matrix product at full speed.
VALIDATION_BATCH = 1000


class Data:
    def __init__(self, data: str, init: str, masked: bool) -> None:
        with np.load(data) as arrays:
            self.raw, self.labels = arrays["x_train"], arrays["y_train"]
            self.scale = 1 / 255 if self.raw.dtype == np.uint8 else 1.0
            # The input of a pixel that is zero.
            self.background = -np.float32(self.scale * float(self.raw.mean(dtype=np.float64)))
            self.x_test = self.centred(arrays["x_test"])
            self.y_test: Indices = arrays["y_test"].astype(np.intp)
        with np.load(init) as arrays:
            layers = sum(f"w{number}" in arrays for number in range(1, len(arrays) + 1))
            weights: list[Floats] = [arrays[f"w{number}"] for number in range(1, layers + 1)]
            # The inner layers are the hidden layers after the first.
            self.w1, *self.inner, self.w_out = weights
            self.masks = [arrays["mask1"], arrays["mask2"]] if masked else []

    def centred(self, raw: NDArray[Any]) -> Floats:
        x = np.ones((len(raw), raw.shape[1] + 1), np.float32)
        np.multiply(raw, np.float32(self.scale), out=x[:, :-1])
        x[:, :-1] += self.background
        return x
