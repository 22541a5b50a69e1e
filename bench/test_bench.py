"""A tiny benchmark with the NumPy peer, and the arithmetic of the tables. No test judges a time."""

import json
import subprocess
import sys
import tempfile
import unittest
from itertools import pairwise, product
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import agreement
import numpy as np
import peer_numpy
import results
import selection
import tables
from data import Data
from figures import PEERS, Cell, cells, estimates, number, sweeps
from processes import BenchError
from rules import CACHE_DECAY, LEAK, RATE, RULES
from task import Task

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
        # The peer has other methods for each of these sizes. At 8000 the synapse mask reaches the output layer.
        self.bench("--sections=agreement --peers=numpy --sizes=100,1000,3000 --depths=2,3,4")
        self.bench("--sections=agreement --peers=numpy --sizes=8000 --rules=synapse-mask")
        checks = [cell["numpy"] for cell in self.stored()["agreement"].values()]
        self.assertEqual([check["agrees"] for check in checks], [True] * (3 * (len(RULES) - 2) + 2 + 2 * 3 + 1))
        self.assertLessEqual({"cpu/momentum/1000", "cpu/top-k-scored/1000"}, set(self.stored()["agreement"]))
        self.assertTrue(all(check["peer"]["m0"] > 0 for check in checks))
        synapses = 785 * 100 + 3 * 101 * 100 + 101 * 10
        self.assertEqual(self.stored()["agreement"]["cpu/dense/100/4"]["numpy"]["peer"]["m0"], 20 * synapses)
        self.assertEqual(self.stored()["compare"], {})

    def test_measures_and_merges(self):
        self.bench("--sections=compare,peak --rules=subnet --sizes=1000 --peers=numpy,bare --patience=inf")
        self.bench("--sections=compare --rules=dense --sizes=20 --peers=gorgonia --patience=0")
        stored = self.stored()
        subnet, dense = stored["compare"]["cpu/subnet/1000"], stored["compare"]["cpu/dense/20"]
        self.assertEqual([len(subnet[name]["step"]) for name in ("gpurun", "numpy", "bare")], [2, 2, 2])
        self.assertEqual([len(subnet["numpy"][name]) for name in ("whole", "known_step")], [2, 2])
        self.assertAlmostEqual(subnet["numpy"]["accuracy"], subnet["gpurun"]["accuracy"], delta=0.01)
        self.assertGreater(subnet["numpy"]["memory"], 60_000 * 784)
        self.assertNotIn("whole", dense["gorgonia"])
        self.assertGreater(stored["peak"]["fma"], 0)
        self.assertRegex((self.out / "tables.md").read_text(encoding="utf-8"), r"\| dense \| 20 \|.*~")

        self.assertIn("was measured with target 0.7, not 0.8", self.bench("--target=0.8", code=1))
        self.assertEqual(self.stored(), stored)

    def test_depth_is_measured_beside_the_stored_results(self):
        self.bench("--sections=compare --rules=dense --sizes=50 --peers=none")
        before = self.stored()["compare"]
        self.bench("--sections=depth --depths=2 --sizes=50,1001 --peers=numpy,gorgonia,bare --patience=inf --rounds=1")
        stored = self.stored()
        deep = stored["compare"].pop("cpu/dense/50/2")
        self.assertEqual(stored["compare"], before)
        self.assertEqual(list(deep), ["gpurun", "numpy"])
        self.assertEqual(deep["numpy"]["samples"], deep["gpurun"]["samples"])
        self.assertAlmostEqual(deep["numpy"]["accuracy"], deep["gpurun"]["accuracy"], delta=0.01)
        self.assertGreater(stored["depth"]["1001"]["memory"], 60_000 * 784 + 4 * 1001**2)
        page = (self.out / "tables.md").read_text(encoding="utf-8")
        self.assertIn(f"| 2 | 50 | {number(deep['numpy']['whole'][0])} |", page)
        self.assertIn("| 2 | 1001 | 256 |", page)
        self.assertIn("give 2 or more", self.bench("--depths=1,2", code=2))

    def test_formulas_are_measured_at_one_size_and_not_scaled(self):
        self.bench("--sections=compare,scaling --rules=momentum,top-k-scored --sizes=10,30 --peers=numpy --rounds=1")
        stored = self.stored()
        self.assertEqual(list(stored["compare"]), ["cpu/momentum/30", "cpu/top-k-scored/30"])
        self.assertEqual(stored["scaling"], {})
        for records in stored["compare"].values():
            self.assertEqual(list(records), ["gpurun", "numpy"])
        self.assertIn("| top-k by distance (0.1) | 30 |", (self.out / "tables.md").read_text(encoding="utf-8"))

    def test_the_sweep_of_subnets(self):
        self.bench("--sections=subnets --sizes=20,400 --peers=numpy,gorgonia")
        records = self.stored()["subnets"]["400"]
        self.assertEqual({name: len(record["whole"]) for name, record in records.items()}, {"gpurun": 2, "numpy": 1})
        self.assertIn("| a sweep of 6 subnets | 400 |", (self.out / "tables.md").read_text(encoding="utf-8"))

        other = self.out / "other-leak"
        leak = '[ "$1" = sweep ] && echo "leak = 0.101" >> "$2"'
        other.write_text(f'#!/bin/sh\n{leak}\nexec "{ROOT}/.cache/bench/gpurun" "$@"\n')
        other.chmod(0o755)
        said = self.bench(f"--sections=subnets --sizes=400 --peers=numpy --gpurun={other}", code=1)
        self.assertIn("numpy disagrees", said)
        self.assertEqual(list(self.stored()["subnets"]["400"]), ["gpurun"])

    def test_a_peer_that_disagrees_is_not_timed(self):
        other = self.out / "other-leak"
        other.write_text(f'#!/bin/sh\nexec "{ROOT}/.cache/bench/gpurun" "$@" --leak=0.101\n')
        other.chmod(0o755)
        flags = f"--sections=compare,depth --depths=2 --rules=dense --sizes=20 --peers=numpy --gpurun={other}"
        said = self.bench(flags, code=1)
        for key in ("cpu/dense/20", "cpu/dense/20/2"):
            self.assertIn(f"{key}: numpy disagrees", said)
            self.assertEqual(list(self.stored()["compare"][key]), ["gpurun"])

    def test_a_failure_spares_the_other_cases(self):
        other = self.out / "no-subnets"
        other.write_text(f'#!/bin/sh\ncase "$*" in *=subnet*) exit 1;; esac\nexec "{ROOT}/.cache/bench/gpurun" "$@"\n')
        other.chmod(0o755)
        flags = f"--sections=compare --rules=subnet,top-k-neuron --sizes=20 --peers=none --gpurun={other}"
        self.assertIn("cpu/subnet/20: exit code 1", self.bench(flags, code=1))
        self.assertEqual(list(self.stored()["compare"]), ["cpu/top-k-neuron/20"])


class SkippedPixels(unittest.TestCase):
    """The images of the agreement have next to no zeros, and its runs are too short for a cache to be rescaled."""

    def test_listed_layers_equal_plain_ones(self):
        random = np.random.default_rng(1)
        background, w = np.float32(-0.1), random.normal(0, 0.01, (40, 30)).astype(np.float32)
        x = (random.random((800, 30)) * (random.random((800, 30)) < 0.2)).astype(np.float32) + background
        posts = random.normal(0, 0.1, (800, 40)).astype(np.float32)
        task = SimpleNamespace(w1=w, data=SimpleNamespace(background=background), rule=RULES["cache"])
        for axpy_units, cached in product((1, 1000), (False, True)):
            with self.subTest(axpy_units=axpy_units, cached=cached), patch("numpy_rows.AXPY_UNITS", axpy_units):
                layer = peer_numpy.ListedCached(task) if cached else peer_numpy.Listed(task)
                persistent, transient = w.astype(float), np.zeros(w.shape)
                for batch in np.split(np.arange(len(x)), 8):
                    layer.begin(x[batch])
                    for t, (pre, post) in enumerate(zip(x[batch], posts[batch], strict=True)):
                        np.testing.assert_allclose(layer.forward(t, pre), (persistent + transient) @ pre, atol=1e-5)
                        layer.write(t, post, pre)
                        transient += RATE * np.outer(post, pre)
                        moved = transient * (np.abs(transient) >= task.rule.threshold * cached)
                        persistent, transient = persistent + moved, (transient - moved) * (1 - CACHE_DECAY)
                    layer.end(posts[batch])
                    np.testing.assert_allclose(layer.weights(), persistent + transient, atol=1e-5)


class Formulas(unittest.TestCase):
    """The agreement is too short for momentum to be rescaled, and its scores never mislead the sample."""

    def test_layers_take_the_literal_steps(self):
        random = np.random.default_rng(1)
        w0, x, posts = (random.normal(0, 0.1, shape).astype(np.float32) for shape in ((40, 30), (800, 30), (800, 40)))
        for rule in ("momentum", "top-k-scored"):
            with self.subTest(rule), patch("peer_numpy.BLOCK_SYNAPSES", 500):
                task = SimpleNamespace(w1=w0.copy(), w_out=w0.copy(), rule=RULES[rule], units=len(w0))
                layer = peer_numpy.layers(task)[0]
                w, s, m0, m1 = w0.astype(float), 0, 0, 0
                for batch in np.split(np.arange(len(x)), 8):
                    layer.begin(x[batch])
                    for t, (pre, post) in enumerate(zip(x[batch], posts[batch], strict=True)):
                        np.testing.assert_allclose(layer.forward(t, pre), w @ pre, atol=1e-5)
                        layer.write(t, post, pre)
                        dw = RATE * np.outer(post, pre)
                        s, score = 0.9 * s + dw, np.abs(w + dw - w0)
                        writes = 0.1 * s if rule == "momentum" else dw * (score >= np.sort(score, None)[-120])
                        w, m0, m1 = w + writes, m0 + np.count_nonzero(writes), m1 + np.abs(writes).sum()
                np.testing.assert_allclose(layer.weights(), w, atol=1e-5)
                np.testing.assert_allclose([layer.m0, layer.m1], [m0, m1], rtol=1e-6)

    def test_the_selection_is_exact(self):
        plain = np.random.default_rng(1).random(50_000, np.float32)
        misleading = plain.copy()
        misleading[:: selection.STRIDE] += 1
        for scores, k in product((plain, misleading, plain.round(1), 0 * plain), (1, 5000, 50_000)):
            winners = selection.largest(scores, k)
            self.assertEqual(len(set(winners)), k)
            np.testing.assert_array_equal(np.sort(scores[winners]), np.sort(scores)[-k:])


class DeepPeer(unittest.TestCase):
    """The agreement compares sums, which hardly notice a δ that has passed through weights already changed."""

    def test_numpy_takes_the_literal_steps(self):
        random = np.random.default_rng(1)
        x, labels = random.random((2, 50, 30), np.float32), random.integers(10, size=(2, 50))
        weights = [random.normal(0, 0.2, (n, m + 1)).astype(np.float32) for m, n in pairwise([30, 20, 20, 20, 10])]
        with tempfile.TemporaryDirectory() as folder:
            files = f"{folder}/data.npz", f"{folder}/init.npz"
            np.savez(files[0], x_train=x[0], y_train=labels[0], x_test=x[1], y_test=labels[1])
            np.savez(files[1], **{f"w{number}": w for number, w in enumerate(weights, 1)})
            data = Data(*files, masked=False)
        self.assertRaisesRegex(ValueError, "only the rule dense", Task, RULES["cache"], data, "cpu", None)
        peer = peer_numpy.Peer(Task(RULES["dense"], data, "cpu", None))
        for batch in np.split(np.arange(50), 2):
            peer.learn(batch)

        def forward(pre):
            pres = [pre.astype(float)]
            for w in weights[:-1]:
                pres.append(np.append(np.maximum(w @ pres[-1], LEAK * (w @ pres[-1])), 1))
            return pres, weights[-1] @ pres[-1]

        for sample, label in zip(data.centred(x[0]), labels[0], strict=True):
            pres, y = forward(sample)
            delta = np.eye(10)[label] - y
            for i in reversed(range(len(weights))):
                below = (delta @ weights[i] * np.where(pres[i] >= 0, 1, LEAK))[:-1]
                weights[i], delta = weights[i] + RATE * np.outer(delta, pres[i]), below
        for layer, w in zip([peer.hidden, *peer.inner, peer.output], weights, strict=True):
            np.testing.assert_allclose(layer.weights(), w, atol=1e-6)
        data.y_test = np.array([forward(sample)[1].argmax() for sample in data.x_test])
        self.assertGreater(len(set(data.y_test)), 1)
        self.assertEqual(peer.accuracy(), 1)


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
        self.assertIn("| dense | 0.500 s | ~5.00 s (JAX) | ×10.0 |", tables.headline(cells(stored, "cpu"), []))

    def test_the_sweep_of_subnets_has_a_row_once_it_is_measured(self):
        stored = measured()
        self.assertEqual(tables.subnets(sweeps(stored)), "Not measured.\n")
        record = {"run": "a", "samples": [1000, 2000], "memory": 5e6}
        times = {"gpurun": [1, 2, 4], "numpy": [30], "jax": [20]}
        stored["subnets"]["1000"] = {name: record | {"whole": whole} for name, whole in times.items()}
        row = "| a sweep of 2 subnets | 1000 | 2.00 s, 5.00 MB | 30.0 s, 5.00 MB | 20.0 s, 5.00 MB | 10.0 (5.00–20.0) |"
        self.assertIn(row, tables.subnets(sweeps(stored)))
        headline = tables.headline(cells(stored, "cpu"), sweeps(stored))
        self.assertTrue(headline.endswith("| a sweep of 2 subnets | 2.00 s | 20.0 s (JAX) | ×10.0 |\n"), headline)

    def test_depth_has_tables_and_a_date_of_its_own(self):
        stored = results.read(ROOT / "bench/results.json")
        stored["compare"] = {key: cell for key, cell in stored["compare"].items() if key.count("/") == 2}
        stored["depth"] = {}
        before = tables.render(stored)
        self.assertEqual({before[name] for name in before if "depth" in name}, {"Not measured.\n"})

        same = {"run": "2030-01-02T03:04", "version": "0", "memory": 5e6}
        records = {name: record | same for name, record in measured()["compare"]["cpu/dense/1000"].items()}
        records["gpurun"]["seconds"] = {"load": 1, "train": 2, "validate": 1}
        stored["compare"]["cpu/dense/1000/3"] = {name: records[name] for name in ("gpurun", "numpy")}
        stored["depth"]["10000"] = same | {"depth": 2, "samples": 256, "step": 0.02, "validate": 30}
        after = tables.render(stored)
        self.assertEqual([name for name in after if after[name] != before[name] and "depth" not in name], ["setup"])
        self.assertIn("| several hidden layers measured on | 2030-01-02 |", after["setup"])
        self.assertEqual(after["setup"].count("2030"), 1)
        self.assertIn("| 3 | 1000 | 0.500 s, 20000 samples | 10.0 µs | 25% | 5.00 MB |", after["depth-runs"])
        self.assertIn("| 3 | 1000 | ~7.00 | ~14.0 |", after["depth-peer-runs"])
        self.assertIn("| 2 | 10000 | 256 | 20.0 ms | 30.0 s | 5.00 MB |", after["depth-wide"])

    def test_formulas_have_tables_of_their_own(self):
        stored = results.read(ROOT / "bench/results.json")
        stored["compare"] = {k: cell for k, cell in stored["compare"].items() if not RULES[k.split("/")[1]].has_formula}
        before = tables.render(stored)
        self.assertEqual({before[name] for name in before if "formula" in name}, {"Not measured.\n"})

        stored["compare"]["cpu/momentum/1000"] = stored["compare"]["cpu/dense/1000"]
        after = tables.render(stored)
        changed = [name for name in after if after[name] != before[name]]
        self.assertEqual(changed, [name for name in after if "formula" in name])
        self.assertIn(after["formula-peer-runs"].splitlines()[-1].replace("momentum", "dense"), after["peer-runs"])

    def test_a_subnet_is_faster_for_samples_that_come_again(self):
        peer = {"startup": 0, "compile": 0, "validate": [0], "step": [3], "known_step": [1]}
        self.assertAlmostEqual(estimates(peer, 60_000)[0], 60_000 + 2 * 37_927, delta=1)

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

    def test_a_cache_adds_an_operation_for_each_synapse(self):
        dense, cached = (Cell("cpu", rule, 1000, {"gpurun": {"step": [2.0]}}) for rule in ("dense", "cache"))
        self.assertEqual([cell.share_of_peak({"fma": 500}) for cell in (dense, cached)], [350, 350 + 785])

    def test_verdict(self):
        ours = {"m0": 10**6, "m1": 1.0, "accuracy": 0.5}
        for rule, change, agrees in (
            ("dense", {"m1": 1.00001}, True),
            ("dense", {"m1": 1.001}, False),
            ("dense", {"m1": float("nan")}, False),
            ("dense", {"m0": 10**6 + 1}, False),
            ("dense", {"accuracy": 0.51}, False),
            ("momentum", {"m0": 10**6 + 1}, True),
            ("momentum", {"m0": 10**6 + 2}, False),
            ("top-k-scored", {"m0": 10**6 + 1}, False),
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
