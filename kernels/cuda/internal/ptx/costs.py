"""What each PTX instruction is likely to cost on sm_86, for the emulator's counting mode.

PTX is not machine code: ptxas folds some instructions into their users, and expands others. The
numbers of machine instructions here are those of ptxas 12.0 on the usual path, read with nvdisasm.
"""

from collections import Counter
from dataclasses import dataclass

import a6000
from parse import JUMPS, MEETINGS, Function, Instruction, Unsupported, bits

# Comparisons, selections and min or max of float32 take the integer pipe, as on the GPU.
PIPES = ("float32", "float64", "integer", "special", "memory", "other")


@dataclass(frozen=True)
class Cost:
    """An instruction's own pipe, its machine instructions in each pipe, and the cycles until its result."""

    pipe: str
    slots: dict[str, int]
    latency: int


def plain(pipe: str, count: int = 1) -> Cost:
    """Return the cost of some machine instructions that each need the one before."""
    return Cost(pipe, {pipe: count}, count * a6000.LATENCIES[pipe])


def expanded(**slots: int) -> Cost:
    """Return the cost of a routine around the special function unit, most of which is one chain."""
    return Cost("special", slots, sum(count * a6000.LATENCIES[pipe] for pipe, count in slots.items()))


FOLDED = Cost("other", {}, 0)
ROUTINES = {
    "div.rn.f32": expanded(special=1, float32=5, integer=1, other=3),
    "rcp.rn.f32": expanded(special=1, float32=3, integer=3, other=3),
    "rcp.approx.ftz.f32": expanded(special=1),
    "sqrt.rn.f32": expanded(special=1, float32=4, integer=2, other=3),
    "ex2.approx.f32": expanded(special=1, float32=2, integer=1),
    "ex2.approx.ftz.f32": expanded(special=1),
    "div.u32": expanded(special=3, integer=15),
    "div.s32": expanded(special=3, integer=22),
    "div.s64": expanded(special=3, integer=80, other=5),
}


def cost(i: Instruction) -> Cost:
    """Return what a warp pays for an instruction. The counting mode adds the latency of memory."""
    if i.name in ("mov", "cvta", "ret") or i.space == "param" or i.opcode == "bra.uni":
        return FOLDED
    if i.space:
        return Cost("memory", {"memory": 1}, 0)
    if i.name in MEETINGS + JUMPS + ("membar",):
        pipe = "memory" if i.name == "shfl" else "other"
        return Cost(pipe, {pipe: 1}, a6000.CONTROL_LATENCIES.get(i.name, a6000.LATENCIES["other"]))
    if i.name in ("div", "rem", "rcp", "sqrt", "ex2"):
        # A remainder costs about what its division does.
        if routine := ROUTINES.get(i.opcode.replace("rem", "div").replace("u64", "s64")):
            return routine
        raise Unsupported(f"line {i.line}: {i.opcode}, which has no price in costs.py")
    if i.name == "cvt":
        return conversion_cost(i)
    if i.type[0] == "f":
        return float_cost(i)
    if i.name in ("clz", "popc", "brev", "bfind"):
        return plain("special", bits(i.type) // 32)
    if bits(i.type) == 64:
        return plain("integer", 4 if i.name in ("mul", "mad") else 2)
    return plain("integer")


def conversion_cost(i: Instruction) -> Cost:
    *rounding, result, source = i.modifiers
    if "f" not in (result[0], source[0]):
        # The sign of a widened integer takes a shift. Zeros, or dropping the high half, take nothing.
        return plain("integer") if source[0] == "s" and bits(result) > bits(source) else FOLDED
    return plain("float64" if 64 in (bits(result), bits(source)) else "float32" if "sat" in rounding else "special")


def float_cost(i: Instruction) -> Cost:
    if i.name in ("abs", "neg"):
        return FOLDED
    if i.name == "selp":
        return plain("integer", bits(i.type) // 32)
    return plain("float64" if i.type == "f64" else "integer" if i.name in ("setp", "min", "max") else "float32")


def counts(instructions: list[Instruction]) -> dict[str, int]:
    """Return what a warp adds to the report by running some instructions."""
    prices = [cost(i) for i in instructions]
    pipes, slots = Counter(price.pipe for price in prices), sum((Counter(p.slots) for p in prices), Counter[str]())
    return (
        {"warp instructions": len(instructions)}
        | {f"{pipe} instructions": pipes[pipe] for pipe in PIPES}
        | {f"{pipe} slots": slots[pipe] for pipe in PIPES}
    )


def role(i: Instruction) -> str:
    """Name the Step::Role of an instruction.

    FOLDED takes no time, and STALL holds up all that follows it. So does FENCE, which also empties
    the L1 cache. POLL is a volatile load, by which one thread block waits for others.
    """
    if cost(i) is FOLDED:
        return "FOLDED"
    if i.name == "ld":
        return "POLL" if "volatile" in i.modifiers else "LOAD_FROM_L2" if "cg" in i.modifiers else "LOAD"
    if i.name in ("bra", "call", "bar", "nanosleep"):
        return "STALL"
    return {"membar": "FENCE", "st": "STORE", "atom": "ATOMIC"}.get(i.name, "COMPUTE")


def dependencies(i: Instruction, function: Function) -> tuple[list[str], list[str]]:
    """Return the values that an instruction reads and writes.

    Each kind of memory counts as one more register, as the compiler moves no load above a store that
    may reach the same place. So do the arguments and results of calls.
    """
    reads, writes = [f"{function.name}{name}" for name in i.reads], [f"{function.name}{name}" for name in i.writes]
    is_constant = "nc" in i.modifiers or (i.space == "param" and function.is_entry and "retval" not in i.address[0])
    if i.name == "st":
        return [*reads, i.space], [i.space]
    return [*reads, i.space] if i.space and not is_constant else reads, writes
