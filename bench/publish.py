"""Puts results into the docs: `publish.py [--chart CHART] RESULTS.json PAGE.md...`."""

import argparse
import sys
from pathlib import Path

import results
import tables
from figures import cells
from processes import BenchError


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--chart", type=Path, help="an .svg or .png to write")
    parser.add_argument("pages", type=Path, nargs="*", help="pages whose marked tables are to be rewritten")
    options = parser.parse_args()
    measured = results.read(options.results)
    if not cells(measured, "cpu") + cells(measured, "cuda"):
        raise BenchError(f"{options.results} holds no comparison with one hidden layer: run make bench")
    if options.chart:
        import chart  # Here, so that the tables need no Matplotlib.

        chart.draw(measured, options.chart)
    for page in options.pages:
        page.write_text(tables.fill(page.read_text(encoding="utf-8"), tables.render(measured)), encoding="utf-8")


if __name__ == "__main__":
    try:
        main()
    except (BenchError, OSError) as error:
        sys.exit(f"publish: {error}")
