"""The results as Markdown, and their place in a page."""

import re
from collections.abc import Callable, Sequence
from statistics import median

from figures import EXTRAPOLATED, OTHER_RUN, PEERS, Cell, Sweep, cells, estimates, growth, number, paired, sweeps
from processes import BenchError, Record
from rules import RULES

MARKED = re.compile(r"(<!-- bench:([\w-]+) -->\n).*?(<!-- /bench -->)", re.DOTALL)
MARKS = (
    f"A ratio is a median, with its range over the rounds in brackets. {EXTRAPOLATED} marks a whole run that was "
    f"extrapolated from the peer's start-up, step and validation times. {OTHER_RUN} marks a peer that was timed in a "
    "different benchmark run from gpurun."
)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    if not rows:
        return "Not measured.\n"
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def setup(results: Record) -> str:
    s, peak = results["setup"], results["peak"]
    records = [(name, record) for cell in results["compare"].values() for name, record in cell.items()]
    names = {"gpurun": "gpurun"} | PEERS
    versions = sorted({f"{names[n]} {record['version']}" for n, record in records if n in names and n != "gorgonia"})
    rows = [
        ["CPU", f"{s['cpu']}, {s['threads']} of {s['cores']} cores"],
        ["GPU", s["gpu"] or "none"],
        ["versions", ", ".join(versions)],
    ]
    for title, deep in (("measured on", False), ("several hidden layers measured on", True)):
        found = cells(results, "cpu", deep) + cells(results, "cuda", deep)
        timed = [record for cell in found for record in cell.records.values()]
        if deep:
            timed += results["depth"].values()
        if timed:
            rows.append([title, ", ".join(sorted({record["run"][:10] for record in timed}))])
    if peak:
        rows.append(["one core's FMA peak", f"{number(peak['fma'] / 1e9)}·10⁹ float32 multiply-adds a second"])
        rows.append(["one core's memory bandwidth", f"{number(peak['bandwidth/memory'] / 1e9)} GB/s"])
    return table(["", ""], rows)


def by_size(found: list[Cell], show: Callable[[Cell], str]) -> str:
    """A row for each rule, and a column for each size."""
    sizes = sorted({cell.hidden for cell in found})
    shown = {(cell.rule, cell.hidden): show(cell) for cell in found}
    rules = dict.fromkeys(cell.rule for cell in found)
    rows = [[RULES[rule].title, *(shown.get((rule, n), "") for n in sizes)] for rule in rules]
    return table(["rule", *(f"N = {n}" for n in sizes)], rows)


def by_cell(found: list[Cell], columns: dict[str, Callable[[Cell], str]]) -> str:
    """A row for each cell. Deep networks all have one rule, so their depth takes its column."""
    deep = any(cell.depth > 1 for cell in found)
    rows = [
        [str(cell.depth) if deep else RULES[cell.rule].title, str(cell.hidden), *(f(cell) for f in columns.values())]
        for cell in found
    ]
    return table(["hidden layers" if deep else "rule", "N", *columns], rows)


def captioned(caption: str, found: list[Cell], columns: dict[str, Callable[[Cell], str]]) -> str:
    return (f"{caption}\n\n" if found else "") + by_cell(found, columns)


def by_peer(
    found: list[Cell], show: Callable[[Cell, str], str], peers: dict[str, str] = PEERS
) -> dict[str, Callable[[Cell], str]]:
    def column(peer: str) -> Callable[[Cell], str]:
        return lambda cell: show(cell, peer) if peer in cell.records else ""

    return {title: column(peer) for peer, title in peers.items() if any(peer in cell.records for cell in found)}


def seconds(cell: Cell, name: str) -> str:
    return EXTRAPOLATED * cell.extrapolated(name) + number(median(cell.whole(name)))


def megabytes(cell: Cell, name: str) -> str:
    return number(cell.records[name]["memory"] / 1e6)


def our_run(cell: Cell) -> str:
    return f"{seconds(cell, 'gpurun')} s, {cell.ours['samples']} samples"


def our_step(cell: Cell) -> str:
    return f"{number(cell.step('gpurun') * 1e6)} µs"


def our_validation_share(cell: Cell) -> str:
    return f"{cell.ours['seconds']['validate'] / sum(cell.ours['seconds'].values()):.0%}"


def our_memory(cell: Cell) -> str:
    return f"{megabytes(cell, 'gpurun')} MB"


def runs(found: list[Cell]) -> str:
    return by_size(found, our_run)


def steps(found: list[Cell]) -> str:
    return by_size(found, our_step)


def validation_shares(found: list[Cell]) -> str:
    return by_size(found, our_validation_share)


def runs_in_detail(found: list[Cell]) -> str:
    return by_cell(
        found, {"whole run": our_run, "step": our_step, "validating": our_validation_share, "peak memory": our_memory}
    )


def wide_and_deep(results: Record) -> str:
    rows = [
        [
            str(run["depth"]),
            hidden,
            str(run["samples"]),
            f"{number(run['step'] * 1e3)} ms",
            f"{number(run['validate'])} s",
            f"{number(run['memory'] / 1e6)} MB",
        ]
        for hidden, run in sorted(results["depth"].items(), key=lambda item: int(item[0]))
    ]
    return table(["hidden layers", "N", "samples", "step", "one validation", "peak memory"], rows)


def peak_shares(found: list[Cell], peak: Record) -> str:
    def show(cell: Cell) -> str:
        part = cell.share_of_peak(peak)
        return f"{part:.0%}" if part else ""

    return by_size(found, show)


def speed_ups(results: Record) -> str:
    rows = [
        [title, hidden, str(paired(times[slower], times[faster]))]
        for section, title, slower, faster in (
            ("threads", "two threads instead of one", "1", "2"),
            ("simd", "AVX-512 instead of AVX2", "avx2", "avx512"),
        )
        for hidden, times in results[section].items()
        if times
    ]
    return table(["the dense rule's whole run with", "N", "times as fast"], rows)


def peer_runs(found: list[Cell]) -> str:
    def ratio(cell: Cell) -> str:
        fastest = cell.fastest()
        return f"{cell.whole_ratio(fastest)}" if fastest else ""

    return by_cell(found, by_peer(found, seconds) | {"fastest peer ÷ gpurun": ratio})


def peer_steps(found: list[Cell]) -> str:
    def show(cell: Cell, peer: str) -> str:
        return f"{number(cell.step(peer) * 1e6)}: ×{cell.step_ratio(peer)}"

    caption = "Each cell gives the peer's µs for a step, and then that time divided by gpurun's."
    return captioned(caption, found, by_peer(found, show, PEERS | {"bare": "bare NumPy"}))


def subnets(found: list[Sweep]) -> str:
    def show(sweep: Sweep, name: str) -> str:
        if name not in sweep.records:
            return ""
        return f"{number(sweep.seconds(name))} s, {number(sweep.records[name]['memory'] / 1e6)} MB"

    names = {"gpurun": "gpurun"} | {peer: PEERS[peer] for sweep in found for peer in sweep.peers}
    rows = [
        [
            sweep.title,
            str(sweep.hidden),
            *(show(sweep, name) for name in names),
            str(sweep.ratio(peer)) if (peer := sweep.fastest()) else "",
        ]
        for sweep in found
    ]
    return table(["", "N", *names.values(), "fastest peer ÷ gpurun"], rows)


def headline(found: list[Cell], swept: list[Sweep]) -> str:
    """The largest network's whole runs and its sweep, beside the fastest peer's."""
    largest = max((cell.hidden for cell in found), default=0)
    rows = [
        [
            RULES[cell.rule].title,
            f"{seconds(cell, 'gpurun')} s",
            f"{seconds(cell, peer)} s ({PEERS[peer]})",
            f"×{number(cell.whole_ratio(peer).middle)}",
        ]
        for cell in found
        if cell.hidden == largest and (peer := cell.fastest())
    ]
    rows += [
        [
            sweep.title,
            f"{number(sweep.seconds('gpurun'))} s",
            f"{number(sweep.seconds(peer))} s ({PEERS[peer]})",
            f"×{number(sweep.ratio(peer).middle)}",
        ]
        for sweep in swept
        if sweep.hidden == largest and (peer := sweep.fastest())
    ]
    return table([f"{largest} hidden units", "gpurun", "fastest peer", "ratio"], rows)


def overheads(found: list[Cell]) -> str:
    def show(cell: Cell, peer: str) -> str:
        record = cell.records[peer]
        compiling = f" + {record['compile']:.2f} to compile" if record["compile"] else ""
        return f"{record['startup']:.2f}{compiling}; {number(median(record['validate']))}"

    caption = "Each cell gives the seconds to start, and then the seconds for one validation."
    return captioned(caption, found, by_peer(found, show))


def scaling(results: Record) -> str:
    measured = {rule: results["scaling"][rule] for rule in RULES if rule in results["scaling"]}
    sizes = sorted(next(iter(measured.values()), {}), key=int)
    rows = [
        [
            RULES[rule].title,
            *(f"{number(r[n]['step'] * 1e6)} µs, {number(r[n]['memory'] / 1e6)} MB" for n in sizes),
            *(f"×{number(growth(r, figure))}" for figure in ("step", "memory")),
        ]
        for rule, r in measured.items()
    ]
    return table(["rule", *(f"N = {n}" for n in sizes), "time for each unit", "memory for each unit"], rows)


def agreement(results: Record) -> str:
    rows = []
    for peer, title in PEERS.items():
        if checks := [cell[peer] for cell in results["agreement"].values() if peer in cell]:
            errors = (f"{max(check[name] for check in checks):.1g}" for name in ("m0_error", "m1_error"))
            rows.append([title, f"{sum(check['agrees'] for check in checks)} of {len(checks)}", *errors])
    return table(["peer", "cases that agree", "largest relative error in m0", "in m1"], rows)


def marks(found: list[Cell]) -> str:
    """Explains the marks, and how good extrapolation was where a peer did run whole."""
    ratios = [
        median(estimates(cell.records[peer], cell.ours["samples"])) / median(cell.whole(peer))
        for cell in found
        for peer in cell.peers
        if not cell.extrapolated(peer)
    ]
    if not ratios:
        return MARKS + "\n"
    extent = f"{min(ratios):.2f} to {max(ratios):.2f}"
    return f"{MARKS} Where a peer was also run to the end, extrapolation gave {extent} times its measured time.\n"


def render(results: Record) -> dict[str, str]:
    """Every table, under the name that marks its place."""
    cpu = [cell for cell in cells(results, "cpu") if not RULES[cell.rule].has_formula]
    formulas = [cell for cell in cells(results, "cpu") if RULES[cell.rule].has_formula]
    cuda = cells(results, "cuda")
    deep, deep_cuda = cells(results, "cpu", deep=True), cells(results, "cuda", deep=True)
    return {
        "headline": headline(cpu, sweeps(results)),
        "setup": setup(results),
        "marks": marks(cpu + formulas + cuda + deep + deep_cuda),
        "agreement": agreement(results),
        "runs": runs(cpu),
        "steps": steps(cpu),
        "validation-shares": validation_shares(cpu),
        "memory": by_size(cpu, our_memory),
        "scaling": scaling(results),
        "speed-ups": speed_ups(results),
        "peak-shares": peak_shares(cpu, results["peak"]),
        "peer-runs": peer_runs(cpu),
        "subnets": subnets(sweeps(results)),
        "peer-steps": peer_steps(cpu),
        "peer-overheads": overheads(cpu),
        "peer-memory": by_cell(cpu, by_peer(cpu, megabytes)),
        "formula-runs": runs_in_detail(formulas),
        "formula-peer-runs": peer_runs(formulas),
        "formula-peer-steps": peer_steps(formulas),
        "formula-peer-overheads": overheads(formulas),
        "formula-peer-memory": by_cell(formulas, by_peer(formulas, megabytes)),
        "depth-runs": runs_in_detail(deep),
        "depth-wide": wide_and_deep(results),
        "depth-peer-runs": peer_runs(deep),
        "depth-peer-steps": peer_steps(deep),
        "depth-peer-overheads": overheads(deep),
        "depth-peer-memory": by_cell(deep, by_peer(deep, megabytes)),
        "gpu-runs": runs(cuda),
        "gpu-steps": steps(cuda),
        "gpu-peer-runs": peer_runs(cuda),
        "gpu-peer-steps": peer_steps(cuda),
        "gpu-depth-runs": runs_in_detail(deep_cuda),
        "gpu-depth-peer-runs": peer_runs(deep_cuda),
        "gpu-depth-peer-steps": peer_steps(deep_cuda),
    }


def page(tables: dict[str, str]) -> str:
    return "\n".join(
        f"## {name}\n\n<!-- bench:{name} -->\n\n{text}\n<!-- /bench -->\n" for name, text in tables.items()
    )


def fill(text: str, tables: dict[str, str]) -> str:
    """Rewrites what lies between each <!-- bench:NAME --> and the next <!-- /bench -->."""

    def filled(match: re.Match[str]) -> str:
        if match[2] not in tables:
            raise BenchError(f"there is no table {match[2]}: the tables are {', '.join(tables)}")
        if "<!-- bench:" in match[0].removeprefix(match[1]):
            raise BenchError(f"<!-- bench:{match[2]} --> lacks its <!-- /bench -->")
        return f"{match[1]}\n{tables[match[2]]}\n{match[3]}"

    return MARKED.sub(filled, text)
