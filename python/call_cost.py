"""Measures what `gpurun.train()` adds to the command's default run. `make bench-python` runs it."""

import statistics
import subprocess
import sys

ROUNDS = 41
# Each round has a Python of its own, so that the first call pays for all that it must set up.
ROUND = """
import subprocess, sys, time

def took(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began

imported = took(lambda: __import__("gpurun"))
import gpurun
command = lambda: subprocess.run(["gpurun", "train", "--json"], check=True, capture_output=True)
calls = {"command": command, "python": gpurun.train}
times = {name: took(calls[name]) for name in sorted(calls, reverse=sys.argv[1] == "1")}
print(imported, times["command"], times["python"] - times["command"])
"""


def main() -> None:
    rounds = [subprocess.check_output([sys.executable, "-c", ROUND, str(i % 2)]).split() for i in range(ROUNDS)]
    for i, name in enumerate(["import gpurun", "the command", "a first call, less the command"]):
        low, median, high = statistics.quantiles([1000 * float(times[i]) for times in rounds])
        print(f"{name}: {median:.1f} ms (quartiles {low:.1f} and {high:.1f})")


if __name__ == "__main__":
    main()
