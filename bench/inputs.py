"""The files that give gpurun and its peers the same data, weights, masks and samples."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from processes import Host
from rules import INIT_STD, RULES

# gpurun ends every run with a validation, so files for timing its steps have next to none.
BRIEF_TESTS = 20
FULL_TESTS = 10_000
CHECK_SAMPLES = 500
CHECK_TESTS = 100
ORDER_LENGTH = 1_000_000


@dataclass(frozen=True)
class Case:
    """A rule in `depth` layers of `hidden` units, on one data set."""

    rule: str
    hidden: int
    depth: int
    data: Path
    init: Path
    order: Path

    def flags(self) -> list[str]:
        """All but the data, which in a whole run is built in."""
        return [*RULES[self.rule].flags(), f"--init={self.init}", f"--order={self.order}"]

    def request(self, device: str) -> dict[str, str]:
        files = {"data": self.data, "init": self.init, "order": self.order}
        return {"rule": self.rule, "device": device} | {name: str(path) for name, path in files.items()}


class Inputs:
    def __init__(self, host: Host, folder: Path) -> None:
        self.host, self.folder = host, folder
        self.mnist, self.brief, self.tie_free = host.tools / "mnist.npz", folder / "brief.npz", folder / "tie-free.npz"
        self.order, self.check_order = folder / "order.npy", folder / "check-order.npy"
        random = np.random.default_rng(1)
        with np.load(self.mnist) as arrays:
            x, y, x_test, y_test = (arrays[name] for name in ("x_train", "y_train", "x_test", "y_test"))
        np.savez(self.brief, x_train=x, y_train=y, x_test=x_test[:BRIEF_TESTS], y_test=y_test[:BRIEF_TESTS])
        np.save(self.order, random.integers(len(x), size=ORDER_LENGTH, dtype=np.int32))
        np.save(self.check_order, random.integers(CHECK_SAMPLES, size=CHECK_SAMPLES, dtype=np.int32))

        # Each pixel of an image gains a different fraction of a grey level, so no two are equal.
        pixels = np.concatenate([x[:CHECK_SAMPLES], x_test[:CHECK_TESTS]])
        jittered = ((pixels + random.random(pixels.shape).argsort() / pixels.shape[1]) / 255).astype(np.float32)
        train, test = np.split(jittered, [CHECK_SAMPLES])
        np.savez(self.tie_free, x_train=train, y_train=y[:CHECK_SAMPLES], x_test=test, y_test=y_test[:CHECK_TESTS])

    def init(self, rule: str, hidden: int, depth: int, deviation: float = INIT_STD) -> Path:
        """gpurun's own initial weights and masks. It draws the same masks again from its seed."""
        mask = "synapse" if RULES[rule].mask == "synapse" else "none"
        path = self.folder / f"{mask}-{hidden}-{depth}-{deviation}.npz"
        if not path.exists():
            flags = [f"--hidden={hidden}", f"--mask={mask}", f"--init-std={deviation}"]
            flags += [f"--depth={depth}"] if depth > 1 else []
            self.host.train("--device=cpu", "--max-samples=0", f"--data={self.tie_free}", f"--save={path}", *flags)
        return path

    def timed(self, rule: str, hidden: int, depth: int = 1) -> Case:
        return Case(rule, hidden, depth, self.mnist, self.init(rule, hidden, depth), self.order)

    def checked(self, rule: str, hidden: int, depth: int = 1) -> Case:
        # From the usual small weights, a deep network at first gives most images the same answer. Its accuracy would
        # then prove little about its hidden layers.
        init = self.init(rule, hidden, depth, hidden**-0.5 if depth > 1 else INIT_STD)
        return Case(rule, hidden, depth, self.tie_free, init, self.check_order)
