"""The model's arithmetic, on made-up counts. make check-model has its check against measurements."""

import unittest
from collections import defaultdict

import model
from toolkit import Resources


def kernel(blocks=84, warps=8, registers=32, shared=0, **counts):
    counts = {name.replace("_", " "): amount for name, amount in counts.items()}
    counts = {"warp instructions": blocks, "busiest block": 1} | counts
    counts |= {"thread blocks": blocks, "warps": blocks * warps}
    return model.Kernel("k", 1, defaultdict(float, counts), Resources(registers, shared))


class Model(unittest.TestCase):
    def check(self, estimate, microseconds, bound):
        self.assertEqual((round(estimate.microseconds, 1), estimate.bound), (microseconds, bound))

    def test_occupancy(self):
        for shape, blocks in (
            ({"warps": 1}, 16),
            ({"warps": 32}, 1),
            ({"warps": 8, "registers": 40}, 6),
            ({"warps": 8, "registers": 41}, 5),
            ({"warps": 4, "registers": 142}, 3),
            ({"warps": 1, "shared": 25 * 1024}, 3),
        ):
            with self.subTest(shape):
                self.assertEqual(model.resident_blocks(kernel(**shape)), blocks)

    def test_the_slowest_resource_decides(self):
        self.check(model.launch_time(kernel(840, sectors_in_DRAM=1e6, sectors_written_back=1e6)), 88.7, "DRAM")
        self.check(model.launch_time(kernel(840, float64_slots=84 * 1800)), 16, "float64 pipe")

    def test_one_block_too_many_takes_a_second_round(self):
        times = [model.launch_time(kernel(n, memory_passes=n * 1800)).microseconds for n in (84, 85)]
        self.assertEqual([round(time, 6) for time in times], [1, 2])

    def test_other_blocks_hide_latency(self):
        counts = {"longest_path": 1800, "summed_paths": 5040 * 1800}
        self.check(model.launch_time(kernel(5040, **counts)), 10, "occupancy")
        self.check(model.launch_time(kernel(5040, registers=128, **counts)), 30, "occupancy")

    def test_teams_overlap_but_share_the_gpu(self):
        waiting = kernel(2, registers=128, longest_path=15120000, summed_paths=15120000)
        self.check(model.one_run(waiting), 8408.4, "latency")
        # The member that ends early keeps its seat too: 2 of 168.
        self.check(model.full_gpu(waiting), 100.1, "occupancy")
        self.check(model.full_gpu(kernel(2, registers=128, sectors_in_DRAM=2e6)), 88.8, "DRAM")
