"""The stored measurements. A later run replaces what it measures again, and keeps the rest."""

import json
from pathlib import Path

from processes import BenchError, Record

FORMAT = 1
SECTIONS = ("peak", "agreement", "compare", "subnets", "depth", "scaling", "threads", "simd")


def read(path: Path) -> Record:
    try:
        results: Record = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise BenchError(f"cannot read {path}: {error}") from error
    if not isinstance(results, dict) or results.get("format") != FORMAT:
        raise BenchError(f"{path} is not a benchmark's results in format {FORMAT}")
    return {section: {} for section in SECTIONS} | results


def resume(path: Path, setup: Record) -> Record:
    """The results so far, which must have the same setup."""
    if not path.exists():
        return {"format": FORMAT, "setup": setup} | {section: {} for section in SECTIONS}
    results = read(path)
    for name, value in setup.items():
        if (stored := results["setup"].get(name)) != value:
            raise BenchError(f"{path} was measured with {name} {stored}, not {value}: delete it, or give another --out")
    return results


def write(path: Path, results: Record) -> None:
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(results, indent=1, sort_keys=True) + "\n", encoding="utf-8")
    partial.replace(path)


def key(device: str, rule: str, hidden: int, depth: int) -> str:
    return f"{device}/{rule}/{hidden}" + (f"/{depth}" if depth > 1 else "")
