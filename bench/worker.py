"""Runs one Python peer in a process of its own: `worker.py PEER`.

Each line of standard input is a JSON request, {"do": METHOD, ...its arguments}, and gets one line in reply.
"""

import importlib
import json
import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np
from data import Data, Indices
from frozen import FrozenOutputs
from rules import INTERVAL, RULES, Rule
from task import Learner, Task


class Worker:
    def __init__(self, peer: str) -> None:
        self.module: Any = importlib.import_module(f"peer_{peer}")

    def open(self, rule: str, data: str, init: str, order: str, device: str) -> dict[str, Any]:
        chosen = RULES[rule]
        self.load(chosen, [chosen.plastic] if chosen.mask == "subnet" else [], data, init, order, device)
        self.start(chosen)
        return {"compile": self.learner.compile_seconds}

    def load(self, rule: Rule, subnets: list[int], data: str, init: str, order: str, device: str) -> None:
        self.data, self.device = Data(data, init, masked=rule.mask == "synapse"), device
        self.order: Indices = np.load(order, mmap_mode="r")
        sizes = [size for size in subnets if size < len(self.data.w1)]
        self.subnets = FrozenOutputs(self.data, sizes, self.module, device) if sizes else None

    def start(self, rule: Rule) -> None:
        self.learner: Learner = self.module.Peer(Task(rule, self.data, self.device, self.subnets))
        self.done = 0

    def clock(self) -> float:
        """A clock that stands still while the peer compiles."""
        return time.perf_counter() - self.learner.compile_seconds

    def advance(self, count: int) -> None:
        self.learner.learn(np.asarray(self.order).take(np.arange(self.done, self.done + count), mode="wrap"))
        self.done += count

    def burst(self, chunk: int, seconds: float) -> dict[str, Any]:
        """Learns whole chunks for about this long."""
        began, first = self.clock(), self.done
        while self.done == first or self.clock() - began < seconds:
            self.advance(chunk)
        return {"step": (self.clock() - began) / (self.done - first)}

    def repeat(self, chunk: int) -> dict[str, Any]:
        """Learns the last chunk again, whose frozen outputs a subnet has kept."""
        self.done -= chunk
        return self.burst(chunk, 0)

    def validate(self) -> dict[str, Any]:
        began = self.clock()
        self.learner.accuracy()
        return {"seconds": self.clock() - began, "compile": self.learner.compile_seconds}

    def run(self, samples: int) -> dict[str, Any]:
        """Learns this many samples, with a full validation after each interval."""
        for first in range(0, samples, INTERVAL):
            self.advance(min(INTERVAL, samples - first))
            accuracy = self.learner.accuracy()
        return {"accuracy": accuracy, "m0": self.learner.m0, "m1": self.learner.m1}

    def sweep(self, rule: str, sizes: list[int], samples: list[int], **files: str) -> dict[str, Any]:
        """Runs a subnet of each size for its number of samples."""
        self.load(RULES[rule], sizes, **files)
        runs = []
        for size, count in zip(sizes, samples, strict=True):
            self.start(replace(RULES[rule], plastic=size))
            runs.append(self.run(count))
        return {"runs": runs}


def main() -> None:
    worker = Worker(sys.argv[1])
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps(getattr(worker, request.pop("do"))(**request)), flush=True)


if __name__ == "__main__":
    main()
