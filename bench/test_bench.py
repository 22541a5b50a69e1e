"""A tiny benchmark with the NumPy peer, and the arithmetic of the tables. No test judges a time."""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import agreement
import results
import tables
from figures import PEERS, Cell, cells, number
from processes import BenchError
from rules import RULES

ROOT = Path(__file__).parent.parent


class TinyBenchmark(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.out = Path(folder.name)

    def bench(self, flags, code=0):
        tiny = "--no-chart --devices=cpu --target=0.7 --rounds=2 --burst=0.01"
        command = [sys.executable, "bench/bench.py", f"--out={self.out}", *tiny.split(), *flags.split()]
        run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        self.assertEqual(run.returncode, code, run.stderr)
        return run.stderr

    def stored(self):
        return json.loads((self.out / "results.json").read_text())

    def test_numpy_agrees_on_every_rule(self):
        # N = 8000 is where the synapse mask reaches the output layer.
        self.bench("--sections=agreement --peers=numpy --sizes=100,1000")
        self.bench("--sections=agreement --peers=numpy --sizes=8000 --rules=synapse-mask")
        checks = [cell["numpy"] for cell in self.stored()["agreement"].values()]
        self.assertEqual([check["agrees"] for check in checks], [True] * (2 * len(RULES) + 1))
        self.assertTrue(all(check["peer"]["m0"] > 0 for check in checks))

    def test_measures_and_merges(self):
        self.bench("--sections=compare,peak --rules=subnet --sizes=1000 --peers=numpy,bare --patience=inf")
        self.bench("--sections=compare --rules=dense --sizes=20 --peers=gorgonia --patience=0")
        stored = self.stored()
        subnet, dense = stored["compare"]["cpu/subnet/1000"], stored["compare"]["cpu/dense/20"]
        self.assertEqual([len(subnet[name]["step"]) for name in ("gpurun", "numpy", "bare")], [2, 2, 2])
        self.assertEqual(len(subnet["numpy"]["whole"]), 2)
        self.assertAlmostEqual(subnet["numpy"]["accuracy"], subnet["gpurun"]["accuracy"], delta=0.01)
        self.assertGreater(subnet["numpy"]["memory"], 60_000 * 784)
        self.assertNotIn("whole", dense["gorgonia"])
        self.assertGreater(stored["peak"]["fma"], 0)
        self.assertRegex((self.out / "tables.md").read_text(encoding="utf-8"), r"\| dense \| 20 \|.*~")

        self.assertIn("was measured with target 0.7, not 0.8", self.bench("--target=0.8", code=1))
        self.assertEqual(self.stored(), stored)

    def test_a_peer_that_disagrees_is_not_timed(self):
        other = self.out / "other-leak"
        other.write_text(f'#!/bin/sh\nexec "{ROOT}/.cache/bench/gpurun" "$@" --leak=0.101\n')
        other.chmod(0o755)
        said = self.bench(f"--sections=compare --rules=dense --sizes=20 --peers=numpy --gpurun={other}", code=1)
        self.assertIn("numpy disagrees", said)
        self.assertEqual(list(self.stored()["compare"]["cpu/dense/20"]), ["gpurun"])

    def test_a_failure_spares_the_other_cases(self):
        other = self.out / "no-subnets"
        other.write_text(f'#!/bin/sh\ncase "$*" in *=subnet*) exit 1;; esac\nexec "{ROOT}/.cache/bench/gpurun" "$@"\n')
        other.chmod(0o755)
        flags = f"--sections=compare --rules=subnet,top-k-neuron --sizes=20 --peers=none --gpurun={other}"
        self.assertIn("cpu/subnet/20: exit code 1", self.bench(flags, code=1))
        self.assertEqual(list(self.stored()["compare"]), ["cpu/top-k-neuron/20"])


def measured():
    """The dense rule at N = 1000, whose every peer would take 1 + 2 + 20·0.1 + 20000·1e-4 = 7 s."""
    peer = {"run": "a", "startup": 1, "compile": 2, "validate": [0.1], "step": [1e-4] * 3}
    records = {name: dict(peer) for name in PEERS}
    records["bare"] = {"run": "a", "step": [3e-4, 4e-4, 6e-4]}
    records["gpurun"] = {"run": "a", "samples": 20_000, "step": [1e-5] * 3, "whole": [0.5]}
    empty = {section: {} for section in results.SECTIONS}
    return empty | {"compare": {"cpu/dense/1000": records}}


class Arithmetic(unittest.TestCase):
    def test_step_ratio_has_its_range(self):
        self.assertIn("| 400: ×40.0 (30.0–60.0) |", tables.peer_steps(cells(measured(), "cpu")))

    def test_run_ratio_takes_the_fastest_peer(self):
        stored = measured()
        self.assertIn("| ~7.00 | ~14.0 |", tables.peer_runs(cells(stored, "cpu")))
        jax = stored["compare"]["cpu/dense/1000"]["jax"]
        jax |= {"samples": 20_000, "whole": [4], "run": "b"}
        self.assertIn("| 4.00 | ~7.00 | 8.00† |", tables.peer_runs(cells(stored, "cpu")))
        jax["samples"] = 19_000
        self.assertIn("| ~7.00 | ~14.0 |", tables.peer_runs(cells(stored, "cpu")))

    def test_a_size_that_was_not_measured_is_blank(self):
        stored = measured()
        stored["compare"]["cpu/subnet/100"] = {"gpurun": {"seconds": {"load": 1, "train": 2, "validate": 1}}}
        stored["compare"]["cpu/dense/1000"]["gpurun"]["seconds"] = {"load": 0, "train": 1, "validate": 1}
        self.assertIn("| dense |  | 50% |\n| subnet of 100 | 25% |  |", tables.validation_shares(cells(stored, "cpu")))

    def test_headline_names_the_fastest_peer(self):
        stored = measured()
        stored["compare"]["cpu/dense/1000"]["jax"]["compile"] = 0
        self.assertIn("| dense | 0.500 s | ~5.00 s (JAX) | ×10.0 |", tables.headline(cells(stored, "cpu")))

    def test_scaling_is_for_each_unit(self):
        runs = {"10000": {"step": 1e-6, "memory": 1e6}, "100000": {"step": 20e-6, "memory": 9e6}}
        self.assertIn("| 20.0 µs, 9.00 MB | ×2.00 | ×0.900 |", tables.scaling({"scaling": {"dense": runs}}))

    def test_speed_ups(self):
        simd = {"1000": {"avx512": [1], "avx2": [2]}, "10000": None}
        text = tables.speed_ups({"threads": {"10000": {"1": [3], "2": [2]}}, "simd": simd})
        self.assertTrue(text.endswith("of one | 10000 | 1.50 |\n| AVX-512 instead of AVX2 | 1000 | 2.00 |\n"), text)

    def test_published_tables_follow_from_the_stored_results(self):
        rendered = tables.render(results.read(ROOT / "bench/results.json"))
        for name in ("docs/performance.md", "README.md"):
            text = (ROOT / name).read_text(encoding="utf-8")
            self.assertRegex(text, tables.MARKED)
            self.assertEqual(tables.fill(text, rendered), text, f"{name}: run make bench-tables")

    def test_cached_step_is_bound_by_bandwidth(self):
        cell = Cell("cpu", "cache", 1000, {"gpurun": {"step": [1.0]}})
        self.assertEqual(cell.share_of_peak({"bandwidth/1000": 24 * 785_000}), (0.5, "bandwidth"))

    def test_verdict(self):
        ours = {"m0": 10**6, "m1": 1.0, "accuracy": 0.5}
        for rule, change, agrees in (
            ("dense", {"m1": 1.00001}, True),
            ("dense", {"m1": 1.001}, False),
            ("dense", {"m1": float("nan")}, False),
            ("dense", {"m0": 10**6 + 1}, False),
            ("dense", {"accuracy": 0.51}, False),
            ("cache", {"m0": 10**6 + 1}, True),
            ("cache", {"m0": 10**6 + 2000}, False),
        ):
            self.assertEqual(agreement.verdict(rule, ours, ours | change)["agrees"], agrees, change)

    def test_number(self):
        self.assertEqual(
            [number(v) for v in (0, 0.012345, 2, 44.44, 123456)], ["0", "0.0123", "2.00", "44.4", "123000"]
        )

    def test_fill(self):
        page = "before\n<!-- bench:runs -->\n{}<!-- /bench -->\nafter\n"
        self.assertEqual(tables.fill(page.format("old\n"), {"runs": "new\n"}), page.format("\nnew\n\n"))
        self.assertRaisesRegex(BenchError, "no table runs", tables.fill, page.format(""), {})
        unclosed = "<!-- bench:runs -->\nprose\n" + page.format("")
        self.assertRaisesRegex(BenchError, "lacks its", tables.fill, unclosed, {"runs": ""})
