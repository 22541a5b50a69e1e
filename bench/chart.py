"""Draws the time of each whole run, gpurun's beside its peers'."""

# mypy: disable-error-code="import-not-found"
from pathlib import Path
from statistics import median
from typing import Any

import matplotlib as mpl
from figures import PEERS, Cell, cells, number
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from processes import Record
from rules import RULES

# Okabe and Ito's colours, and a shape each, so that no reader depends on colour.
STYLES = {
    "gpurun": ("#000000", "o"),
    "numpy": ("#0072b2", "s"),
    "torch": ("#d55e00", "^"),
    "jax": ("#009e73", "D"),
    "gorgonia": ("#cc79a7", "v"),
}


def style(name: str, hollow: bool) -> dict[str, Any]:
    colour, marker = STYLES[name]
    return {"color": colour, "marker": marker, "markerfacecolor": "none" if hollow else colour, "linestyle": ""}


def draw_cell(axes: Any, row: int, cell: Cell) -> None:
    for place, name in enumerate(cell.peers):
        axes.plot(median(cell.whole(name)), row + 0.14 * (place - 1.5), **style(name, cell.extrapolated(name)))
    ours = median(cell.whole("gpurun"))
    axes.plot(ours, row, **style("gpurun", False))
    if fastest := cell.fastest():
        theirs = median(cell.whole(fastest))
        axes.plot([ours, theirs], [row, row], color="#999999", linewidth=1, zorder=1)
        label = f"×{number(theirs / ours)}"
        axes.annotate(label, (ours, row), (-7, 0), textcoords="offset points", ha="right", va="center", fontsize=9)


def draw(results: Record, path: Path) -> None:
    found = cells(results, "cpu") + cells(results, "cuda")
    devices, rules = list(dict.fromkeys(c.device for c in found)), list(dict.fromkeys(c.rule for c in found))
    sizes = sorted({cell.hidden for cell in found})
    figure = Figure((2.5 + 3 * len(sizes), 1 + len(devices) * (0.7 + 0.45 * len(rules))), layout="constrained")
    grid = figure.subplots(len(devices), len(sizes), sharey=True, squeeze=False)
    for cell in found:
        axes = grid[devices.index(cell.device), sizes.index(cell.hidden)]
        draw_cell(axes, rules.index(cell.rule), cell)
        where = "GPU" if cell.device == "cuda" else f"{results['setup']['threads']}-core"
        axes.set(title=f"N = {cell.hidden}, {where}", xscale="log")
    for axes in grid.flat:
        low, high = axes.get_xlim()
        axes.set(xlim=(low / 7, high), ylim=(len(rules) - 0.5, -0.5))
        axes.set_xlabel(f"seconds to {results['setup']['target']:.0%}, whole process")
        axes.set_yticks(range(len(rules)), [RULES[rule].title for rule in rules])
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelbottom=False)
        axes.grid(axis="x", color="#e5e5e5")
        axes.spines[["top", "right"]].set_visible(False)
    keys = [Line2D([], [], label=title, **style(name, False)) for name, title in ({"gpurun": "gpurun"} | PEERS).items()]
    keys.append(Line2D([], [], label="hollow: extrapolated", **style("gpurun", True)))
    figure.legend(handles=keys, loc="outside upper center", ncols=2 * len(sizes), frameon=False)
    # The same results give the same bytes.
    with mpl.rc_context({"svg.hashsalt": "gpurun", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)
