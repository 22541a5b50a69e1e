"""Small kernels whose results and counts follow from NVIDIA's documents. make test-emulator runs this."""

import ctypes
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import unittest
from array import array
from pathlib import Path
from unittest import mock

import a6000
import driver
from parse import Unsupported
from translate import translate

HEAD = ".version 8.0\n.target sm_70\n.address_size 64\n"


def entry(name, body, limits=""):
    """A kernel with its array's address in %rd0, its number in %r0, and the thread's index in %r1."""
    return f"""
.visible .entry {name}(.param .u64 {name}_0, .param .u32 {name}_1) {limits}
{{
.reg .pred %p<4>; .reg .b32 %r<9>; .reg .b64 %rd<9>; .reg .f32 %f<9>; .reg .f64 %fd<4>;
.shared .align 16 .b8 {name}_near[8192]; .shared .align 4 .b8 {name}_next[16];
ld.param.u64 %rd0, [{name}_0]; ld.param.u32 %r0, [{name}_1]; mov.u32 %r1, %tid.x;
{body.replace("NEAR", name + "_near")}
ret;
}}
"""


def word(value):
    return struct.unpack("I", struct.pack("f", value))[0]


NAN, ONE, MINUS_ZERO, TINY = "0f7FC00000", "0f3F800000", "0f80000000", "0f30800000"
FIRST_RUNG, SECOND_RUNG = "shfl.sync.bfly.b32 %r3|%p1, %r1, 2, 31, -1;", "shfl.sync.bfly.b32 %r2|%p1, %r4, 1, 31, -1"
# Statements that leave a result in %r2, %f2 or %p2, and its bits in lane 5.
RESULTS = [
    ("cvt.rni.f32.f32 %f2, 0f40200000", word(2)),  # 2.5 goes to the even neighbour
    ("cvt.rni.f32.f32 %f2, 0f40600000", word(4)),
    ("cvt.rzi.s32.f32 %r2, 0fC0600000", 2**32 - 3),
    ("cvt.rzi.s32.f32 %r2, 0f7F000000", 2**31 - 1),
    ("cvt.rzi.u32.f32 %r2, 0fC0600000", 0),
    (f"cvt.rzi.s32.f32 %r2, {NAN}", 0),
    (f"cvt.sat.f32.f32 %f2, {NAN}", 0),
    (f"abs.f32 %f2, {MINUS_ZERO}", 0),
    (f"min.f32 %f2, 0f00000000, {MINUS_ZERO}", 2**31),
    (f"max.f32 %f2, {ONE}, {NAN}", word(1)),
    # (1 + 2⁻¹²)² − (1 + 2⁻¹¹) is 2⁻²⁴ if fused, and 0 if not.
    ("fma.rn.f32 %f2, 0f3F800800, 0f3F800800, 0fBF801000", word(2**-24)),
    ("mul.rn.f32 %f1, 0f3F800800, 0f3F800800; add.rn.f32 %f2, %f1, 0fBF801000", 0),
    (f"fma.rm.f32 %f2, {TINY}, 0fBF800000, {ONE}", word(1) - 1),
    (f"fma.rm.f32 %f2, {TINY}, 0fBF800000, 0fBF800000", word(-1) + 1),
    (f"add.rz.f32 %f2, {TINY}, 0fBF800000", word(-1) - 1),
    ("ex2.approx.f32 %f2, 0fC3020000", word(2**-130)),
    ("ex2.approx.ftz.f32 %f2, 0fC3020000", 0),
    ("rcp.approx.ftz.f32 %f2, 0f40800000", word(0.25)),
    ("rcp.approx.ftz.f32 %f2, 0f7F000000", 0),
    (f"setp.nan.f32 %p2, {ONE}, {NAN}", 1),
    (f"setp.nan.f32 %p2, {ONE}, {ONE}", 0),
    (f"setp.ne.f32 %p2, {NAN}, {ONE}", 0),
    (f"setp.neu.f32 %p2, {NAN}, {ONE}", 1),
    (f"setp.ge.f32 %p2, {NAN}, {ONE}", 0),
    (f"setp.geu.f32 %p2, {NAN}, {ONE}", 1),
    ("setp.lt.u32 %p2, -1, 1", 0),
    ("setp.lt.s32 %p2, -1, 1", 1),
    ("add.s32 %r2, 2147483647, %r1", 2**31 + 4),
    ("shl.b32 %r2, %r1, 32", 0),
    ("shr.u32 %r2, -8, 33", 0),
    ("shr.s32 %r2, -8, 33", 2**32 - 1),
    ("mul.hi.u32 %r2, -1, %r1", 4),
    ("mul.wide.s32 %rd1, -1, %r1; mov.b64 {%r3, %r2}, %rd1", 2**32 - 1),
    ("div.s32 %r2, -17, 5", 2**32 - 3),
    ("rem.s32 %r2, -17, 5", 2**32 - 2),
    ("bfi.b32 %r2, 255, 1, 28, 8", 0xF0000001),
    ("brev.b32 %r2, %r1", 0xA0000000),
    ("brev.b32 %r2, 305419896", 0x1E6A2C48),
    ("clz.b64 %r2, 1", 63),
    ("bfind.shiftamt.u32 %r2, 0", 2**32 - 1),
    ("shfl.sync.bfly.b32 %r2|%p1, %r1, 3, 31, -1", 6),
    # Lane 4 brings 4 + 6 to a ladder's second rung. Other sums make no ladder.
    (f"{FIRST_RUNG} add.s32 %r4, %r3, %r1; {SECOND_RUNG}", 10),
    (f"{FIRST_RUNG} add.s32 %r4, %r1, %r1; {SECOND_RUNG}", 8),
    (f"{FIRST_RUNG} add.s32 %r4, %r3, %r1; add.s32 %r4, %r4, 1; {SECOND_RUNG}", 11),
    ("shfl.sync.up.b32 %r2|%p1, %r1, 2, 0, -1", 3),
    ("shfl.sync.up.b32 %r2|%p1, %r1, 6, 0, -1", 5),
    ("shfl.sync.down.b32 %r2|%p1, %r1, 2, 31, -1", 7),
    ("shfl.sync.idx.b32 %r2|%p1, %r1, 2, 7199, -1", 6),  # in segments of four lanes
    ("setp.lt.u32 %p1, %r1, 3; vote.sync.ballot.b32 %r2, %p1, -1", 7),
]


def storing(statements):
    """Add what stores the result of each lane."""
    to_r2 = "mov.b32 %r2, %f2;" if "%f2" in statements else "selp.u32 %r2, 1, 0, %p2;" if "%p2" in statements else ""
    return f"{statements}; {to_r2} mul.wide.u32 %rd2, %r1, 4; add.s64 %rd2, %rd0, %rd2; st.global.u32 [%rd2], %r2;"


# Each thread's address is its index times the kernel's number.
GLOBAL = "mul.wide.u32 %rd1, %r1, %r0; add.s64 %rd1, %rd0, %rd1;"
SHARED = "mul.wide.u32 %rd1, %r1, %r0; mov.u64 %rd2, NEAR; add.s64 %rd1, %rd2, %rd1;"
CHAIN = "mov.u32 %r2, 0; $L1: add.s32 %r2, %r2, 1; setp.le.u32 %p1, %r2, {0}; @%p1 bra $L1;"
KERNELS = {
    "load_twice": f"{GLOBAL} ld.global.f32 %f1, [%rd1]; ld.global.f32 %f2, [%rd1];",
    "store": f"{GLOBAL} st.global.u32 [%rd1], %r1;",
    "load_shared": f"{SHARED} ld.shared.f32 %f1, [%rd1];",
    "load_generic": f"{SHARED} cvta.shared.u64 %rd1, %rd1; ld.f32 %f1, [%rd1];",
    "load_quads": f"{SHARED} ld.shared.v4.f32 {{%f1, %f2, %f3, %f4}}, [%rd1];",
    "add_shared": f"{SHARED} atom.shared.add.u32 %r2, [%rd1], 1;",
    # The lanes below the number take the first way. The join comes before both in the text.
    "fork": """setp.lt.u32 %p1, %r1, %r0; bra.uni $L3;
        $L1: ex2.approx.ftz.f32 %f1, %f0; bra.uni $L4;
        $L2: add.rn.f64 %fd1, %fd0, %fd0; bra.uni $L1;
        $L3: @%p1 bra $L2; add.rn.f32 %f1, %f0, %f0; bra.uni $L1;
        $L4:""",
    "ragged_loop": CHAIN.format("%r1") + "add.rn.f32 %f1, %f0, %f0;",
    "dependent": "add.rn.f64 %fd1, %fd1, %fd1;" * 10,
    "independent": "add.rn.f64 %fd1, %fd0, %fd0;" * 10,
    "chase": "ld.global.u32 %r2, [%rd0]; cvt.u64.u32 %rd1, %r2; st.global.u64 [%rd0+8], %rd1;",
    # Each warp loops as often as the number says on its own side of the barrier.
    "take_turns": f"""setp.lt.u32 %p2, %r1, 32; selp.b32 %r3, %r0, 0, %p2; selp.b32 %r4, 0, %r0, %p2;
        {CHAIN.format("%r3")} bar.sync 0; {CHAIN.format("%r4").replace("$L1", "$L2")}""",
    # So does each of two thread blocks, on its own side of a counter that both wait at.
    "team_turns": f"""mov.u32 %r5, %ctaid.x; mul.lo.s32 %r3, %r0, %r5; sub.s32 %r4, %r0, %r3;
        {CHAIN.format("%r3")} setp.ne.u32 %p2, %r1, 0; @%p2 bra $L5; atom.global.add.u32 %r6, [%rd0], 1;
        $L4: ld.volatile.global.u32 %r6, [%rd0]; setp.eq.u32 %p2, %r6, 2; @%p2 bra $L5; nanosleep.u32 1; bra.uni $L4;
        $L5: bar.sync 0; {CHAIN.format("%r4").replace("$L1", "$L2")}""",
    # A thread reads so many lines as the number says, and then reads them again.
    "reread": """mov.u32 %r3, 0; $L1: rem.u32 %r4, %r3, %r0; mul.wide.u32 %rd1, %r4, 128; add.s64 %rd1, %rd0, %rd1;
        ld.global.f32 %f1, [%rd1]; add.s32 %r3, %r3, 1; shl.b32 %r5, %r0, 1;
        setp.lt.u32 %p1, %r3, %r5; @%p1 bra $L1;""",
    # Each lane offers its index times the number.
    "max_unsigned": storing("mul.lo.s32 %r3, %r1, %r0; atom.global.max.u32 %r2, [%rd0+128], %r3"),
    "max_signed": storing("mul.lo.s32 %r3, %r1, %r0; atom.global.max.s32 %r2, [%rd0+128], %r3"),
    "root": storing("sqrt.rn.f32 %f2, 0f41100000"),
    "skip_warp_barrier": "setp.lt.u32 %p1, %r1, %r0; @%p1 bra $L1; bar.warp.sync -1; $L1:",
    # Each lane reads the word of the thread whose index differs in the number's bits.
    "meet_in_warp": storing(
        """mov.u64 %rd3, NEAR; mul.wide.u32 %rd1, %r1, 4; add.s64 %rd1, %rd3, %rd1; st.shared.u32 [%rd1], %r1;
        bar.warp.sync -1;
        xor.b32 %r3, %r1, %r0; mul.wide.u32 %rd1, %r3, 4; add.s64 %rd1, %rd3, %rd1; ld.shared.u32 %r2, [%rd1]"""
    ),
    "divide": "div.u32 %r2, %r1, %r0;",
    "skip_barrier": "setp.lt.u32 %p1, %r1, %r0; @%p1 bra $L1; bar.sync 0; $L1:",
    "unwritten_shared": storing("ld.shared.u32 %r2, [NEAR]"),
    # Each lane reads its neighbour's word, with nothing to order that after the neighbour's write.
    "race_in_warp": storing(f"{SHARED} st.shared.u32 [%rd1], %r1; xor.b64 %rd1, %rd1, 4; ld.shared.u32 %r2, [%rd1]"),
} | {f"result{index}": storing(statements) for index, (statements, _) in enumerate(RESULTS)}
# These have a twin, NAME_in_pairs, of which a multiprocessor holds two thread blocks.
PAIRED = ("reread", "load_twice")


def setUpModule():
    global folder, PTX, EMULATOR
    folder = tempfile.TemporaryDirectory()
    PTX, EMULATOR = Path(folder.name, "probes.ptx"), Path(folder.name, "libcuda.so.1")
    entries = [entry(name, body) for name, body in KERNELS.items()]
    entries += [entry(f"{name}_in_pairs", KERNELS[name], ".minnctapersm 2") for name in PAIRED]
    PTX.write_text(HEAD + "".join(entries))
    subprocess.run([os.environ.get("MAKE", "make"), "-s", "emulator", f"PTX={PTX}", f"EMULATOR={EMULATOR}"], check=True)


def tearDownModule():
    folder.cleanup()


def run(kernel, number=0, threads=32, blocks=1, memory=None):
    memory = memory or array("I", [0] * 2048)
    return driver.launch(EMULATOR, PTX, kernel, (blocks, 1, threads), memory, number, cooperative=blocks > 1)


def counted(kernel, number, *names, **options):
    report = run(kernel, number, **options)
    return tuple(report[name] for name in names)


class Results(unittest.TestCase):
    def test_instructions(self):
        for index, (statements, wanted) in enumerate(RESULTS):
            with self.subTest(statements):
                memory = array("I", [12345] * 32)
                run(f"result{index}", memory=memory)
                self.assertEqual(memory[5], wanted)

    def test_shared_memory_starts_as_nan(self):
        memory = array("I", [0] * 32)
        run("unwritten_shared", memory=memory)
        self.assertEqual(set(memory), {2**32 - 1})

    def test_lanes_do_not_run_in_step(self):
        memory = array("I", [0] * 32)
        run("race_in_warp", 4, memory=memory)
        self.assertEqual(memory.count(2**32 - 1), 16)

    def test_a_warps_barrier_orders_its_own_lanes_only(self):
        memory = array("I", [0] * 64)
        run("meet_in_warp", 1, threads=64, memory=memory)
        self.assertEqual(list(memory), [thread ^ 1 for thread in range(64)])
        run("meet_in_warp", 32, threads=64, memory=memory)
        self.assertEqual(memory.count(2**32 - 1), 32)

    def test_an_atomic_maximum_follows_its_type_and_returns_the_old_value(self):
        for kernel, number, largest in (
            ("max_unsigned", 3, 93),
            ("max_signed", 3, 93),
            ("max_unsigned", 2**32 - 1, 2**32 - 1),
            ("max_signed", 2**32 - 1, 7),
        ):
            with self.subTest(kernel=kernel, number=number):
                memory = array("I", [0] * 32 + [7])
                run(kernel, number, memory=memory)
                self.assertEqual(memory[32], largest)
                # Whichever lane comes first sees the 7, and none sees less.
                self.assertEqual(min(memory[:32]), 7)

    def test_roots_are_wrong_only_on_request(self):
        for error, wanted in (("0.25", 3.75), ("", 3)):
            with self.subTest(error), mock.patch.dict(os.environ, GPURUN_EMULATOR_ROOT_ERROR=error):
                memory = array("I", [0] * 32)
                run("root", memory=memory)
                self.assertEqual(set(memory), {word(wanted)})

    def test_unknown_ptx_is_refused(self):
        for statement in (
            "tanh.approx.f32 %f1, %f1",
            "add.f32 %f1, %f1, %f1",
            "add.rn.ftz.f32 %f1, %f1, %f1",
            "atom.global.add.f32 %f1, [%rd0], %f1",
            "ld.local.u32 %r1, [%rd0]",
            "ld.global.u32 %r1, [a_global_variable]",
            "@%p1 mov.u32 %r1, 0",
            "mov.u32 %r1, %laneid",
            "bar.sync 1",
            "div.rn.f64 %fd1, %fd1, %fd1",
        ):
            with self.subTest(statement), self.assertRaisesRegex(Unsupported, "line 10"):
                list(translate(HEAD + entry("unknown", statement + ";")))


class Faults(unittest.TestCase):
    def complaint(self, kernel, number, ptx=None):
        """A fault lasts for its process, so each has its own."""
        arguments = f"Path({str(EMULATOR)!r}), Path({str(ptx or PTX)!r}), {kernel!r}, (1, 1, 32)"
        script = f"from driver import *; launch({arguments}, array('I', [0] * 2048), {number})"
        done = subprocess.run(
            [sys.executable, "-Bc", script], cwd=Path(__file__).parent, capture_output=True, text=True
        )
        self.assertIn("DriverError", done.stderr)
        return done.stderr

    def test_kernels_are_stopped(self):
        for kernel, number, reason in (
            ("store", 268, "an access outside any allocation"),
            ("store", 6, "a misaligned access"),
            ("load_quads", 8, "a misaligned access"),
            ("load_shared", 268, "an index past a shared array"),
            ("load_generic", 268, "an index past a shared array"),
            ("divide", 0, "an integer division with no defined result"),
            ("skip_barrier", 3, "a barrier that not all threads reach"),
            ("skip_warp_barrier", 3, "a shuffle that not all lanes reach"),
            ("team_turns", 0, "an endless wait"),
        ):
            with self.subTest(kernel):
                self.assertIn(f"{kernel}: {reason}", self.complaint(kernel, number))

    def test_only_the_translated_ptx_loads(self):
        other = Path(shutil.copy(PTX, PTX.with_name("other.ptx")))
        other.write_text(PTX.read_text().replace("div.u32", "rem.u32"))
        self.assertIn("built for other PTX", self.complaint("divide", 1, other))


class Residents(unittest.TestCase):
    """The emulated GPU has four multiprocessors."""

    def test_occupancy_is_what_the_kernel_was_compiled_for(self):
        library = ctypes.CDLL(str(EMULATOR))
        context, module, function = (ctypes.c_void_p() for _ in range(3))
        library.cuInit(0)
        library.cuDevicePrimaryCtxRetain(ctypes.byref(context), 0)
        library.cuCtxSetCurrent(context)
        library.cuModuleLoadData(ctypes.byref(module), PTX.read_bytes())
        for kernel, wanted in ((b"reread", 1), (b"reread_in_pairs", 2)):
            blocks = ctypes.c_int()
            self.assertEqual(library.cuModuleGetFunction(ctypes.byref(function), module, kernel), 0)
            occupancy = library.cuOccupancyMaxActiveBlocksPerMultiprocessor
            status = occupancy(ctypes.byref(blocks), function, 32, ctypes.c_size_t(0))
            self.assertEqual((status, blocks.value), (0, wanted))

    def test_they_bound_a_cooperative_launch(self):
        for kernel, most in (("load_twice", 4), ("load_twice_in_pairs", 8)):
            with self.subTest(kernel):
                self.assertEqual(counted(kernel, 4, "thread blocks", blocks=most), (most,))
                with self.assertRaisesRegex(driver.DriverError, "cuLaunchCooperativeKernel"):
                    run(kernel, 4, blocks=most + 1)

    def test_they_divide_the_l1_cache(self):
        lines = a6000.L1_BYTES // 128
        for kernel, read, hits in (
            ("reread", lines * 3 // 4, lines * 3 // 4),
            ("reread_in_pairs", lines * 3 // 4, 0),
            ("reread_in_pairs", lines // 4, lines // 4),
        ):
            with self.subTest(kernel=kernel, lines=read):
                memory = array("I", [0] * 32 * read)
                self.assertEqual(counted(kernel, read, "sectors in L1", memory=memory), (hits,))

    def test_each_has_its_own_part_of_it(self):
        self.assertEqual(counted("load_twice_in_pairs", 4, "sectors in DRAM", "sectors in L2", blocks=8), (4, 28))


class Counts(unittest.TestCase):
    def test_sectors_and_their_levels(self):
        names = ("sectors in DRAM", "sectors in L2", "sectors in L1", "memory passes")
        # The passes are those that the RRZE measured on an A40, where that is more than two.
        for stride, sectors, passes in ((0, 1, 1), (4, 4, 1), (16, 16, 4), (128, 32, 32), (132, 32, 8)):
            with self.subTest(stride):
                self.assertEqual(counted("load_twice", stride, *names), (sectors, 0, sectors, 2 * passes))

    def test_multiprocessors_share_only_the_l2_cache(self):
        self.assertEqual(counted("load_twice", 4, "sectors in DRAM", "sectors in L2", blocks=3), (4, 8))

    def test_a_dirty_sector_is_written_back_once(self):
        self.assertEqual(counted("store", 4, "sectors in L2", "sectors written back", blocks=2), (8, 4))

    def test_bank_conflicts(self):
        for kernel, stride, passes, conflicts in (
            ("load_shared", 0, 1, 0),
            ("load_shared", 4, 1, 0),
            ("load_shared", 8, 2, 1),
            ("load_shared", 128, 32, 31),
            ("load_shared", 132, 1, 0),
            ("load_generic", 128, 32, 31),
            ("load_quads", 0, 2, 0),
            ("load_quads", 16, 4, 0),
            ("load_quads", 32, 8, 4),
            ("add_shared", 0, 32, 31),
        ):
            with self.subTest(kernel=kernel, stride=stride):
                self.assertEqual(counted(kernel, stride, "memory passes", "bank conflicts"), (passes, conflicts))

    def test_a_warp_runs_both_ways_of_a_branch_and_the_join_once(self):
        names = ("float64 instructions", "float32 instructions", "special instructions", "warp instructions")
        self.assertEqual(counted("fork", 32, *names), (1, 0, 1, 11))
        self.assertEqual(counted("fork", 7, *names), (1, 1, 1, 13))
        self.assertEqual(counted("fork", 32, *names, threads=64), (1, 1, 2, 22))

    def test_a_loop_lasts_as_long_as_its_longest_lane(self):
        self.assertEqual(counted("ragged_loop", 0, "integer instructions", "float32 instructions"), (2 * 32, 1))

    def test_the_path_follows_dependencies(self):
        # A path ends when its last instruction is issued.
        self.assertEqual(counted("dependent", 0, "longest path"), (9 * a6000.LATENCIES["float64"],))
        self.assertEqual(counted("independent", 0, "longest path"), (0,))
        self.assertEqual(counted("chase", 0, "longest path"), (a6000.GLOBAL_LATENCIES[2],))

    def test_the_path_passes_from_thread_to_thread(self):
        turn = 2 * a6000.LATENCIES["integer"] + a6000.LATENCIES["other"]
        for kernel, shape in (("take_turns", {"threads": 64}), ("team_turns", {"blocks": 2})):
            with self.subTest(kernel):
                # Each is launched twice, as the order of threads alternates.
                short, _, long, reversed_long = (run(kernel, n, **shape) for n in (1000, 1000, 2000, 2000))
                self.assertEqual(long["longest path"] - short["longest path"], 2 * 1000 * turn)
                self.assertAlmostEqual(reversed_long["longest path"], long["longest path"], delta=500)
                self.assertEqual(long["barriers"], shape.get("blocks", 1))

    def test_totals_are_also_given_for_each_kernel(self):
        self.assertEqual(counted("divide", 1, "warp instructions", "warp instructions of divide"), (5, 5))
