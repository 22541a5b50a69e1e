"""What the machine is, and the most that one of its cores can do."""

import os
import platform
import shutil
import subprocess
from importlib import metadata
from pathlib import Path

from processes import BenchError, Host, Record

# Far beyond any cache.
MAIN_MEMORY_BYTES = 1_000_000_000


def cpu_field(name: str) -> str:
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        key, _, value = line.partition(":")
        if key.strip() == name:
            return value.strip()
    return ""


def gpu() -> str | None:
    """The name of the first GPU, if there is one."""
    if not shutil.which("nvidia-smi"):
        return None
    query = ["nvidia-smi", "--query-gpu=name", "--format=csv,noheader"]
    answer = subprocess.run(query, capture_output=True, text=True, check=False)
    return answer.stdout.splitlines()[0] if answer.returncode == 0 and answer.stdout.strip() else None


def describe() -> Record:
    cpu = cpu_field("model name") or platform.machine()
    if family := cpu_field("cpu family"):
        cpu += f" (family {family}, model {cpu_field('model')})"
    return {"cpu": cpu, "cores": os.cpu_count(), "gpu": gpu()}


def version(peer: str) -> str:
    return metadata.version("numpy" if peer == "bare" else peer)


def peak(host: Host, seconds: float) -> Record:
    """Multiply-adds a second, and bytes a second over main memory."""

    def rate(*arguments: float) -> float:
        process = host.spawn([str(host.tools / "peak"), str(seconds), *map(str, arguments)])
        output = process.communicate()[0]
        if process.returncode:
            raise BenchError(f"{host.tools / 'peak'} failed: if another machine built it, delete it")
        return float(output)

    return {"fma": rate(), "bandwidth/memory": rate(MAIN_MEMORY_BYTES)}
