"""Find the shuffles for which the lanes of a warp need not meet.

A sum over a warp is a ladder: each lane adds what a shuffle brought to its own value, and shuffles the sum.
All its rungs follow from the values of the first, and meetings are what an emulated thread spends most on.
"""

from collections import Counter
from dataclasses import dataclass

from parse import Function, Instruction

# The additions that a ladder may use, and their C++ types.
SUMS = {"add.s32": "u32", "add.rn.f32": "f32"}
MOVES = ("mov.b32", "mov.u32")
# These keep every lane's partner within reach.
DISTANCES, WHOLE_WARP = ("16", "8", "4", "2", "1"), ["31", "-1"]


@dataclass(frozen=True)
class Rung:
    """A shuffle of the sums that the one before led to. The first of a ladder has the number 0."""

    number: int
    type: str
    distance_before: object
    distance: object


def constants(function: Function) -> dict[str, object]:
    """Return the registers that only ever get one number."""
    writes = Counter(name for i in function.instructions for name in i.writes)
    moves = [i.operands for i in function.instructions if i.opcode in MOVES]
    return {target: source for target, source in moves if writes[target] == 1 and source.lstrip("-").isdigit()}


def rungs(function: Function) -> dict[Instruction, Rung]:
    """Return the shuffles that continue a ladder. Only moves and additions may lie between two rungs."""
    found, fixed = {}, constants(function)
    # values describes what registers hold, such that equal descriptions mean equal values.
    values: dict[str, object] = {}
    # onward has the values with which the last shuffle's ladder would go on.
    onward: dict[object, tuple[int, str, object]] = {}
    for block in function.blocks:
        if block.label:
            values, onward = {}, {}
        for i in block.instructions:
            sources = [values.get(name, fixed.get(name, name)) for name in i.operands[1:]]
            result: object = i
            if i.opcode in MOVES and len(i.writes) == 1:
                result = sources[0]
            elif i.opcode in SUMS:
                result = (i.opcode, frozenset(sources))
            elif i.opcode == "shfl.sync.bfly.b32" and sources[1] in DISTANCES and sources[2:] == WHOLE_WARP:
                rung = Rung(*onward.get(sources[0], (0, "", "")), sources[1])
                if rung.number:
                    found[i] = rung
                pair = frozenset([sources[0], i])
                onward = {(add, pair): (rung.number + 1, kind, rung.distance) for add, kind in SUMS.items()}
                if rung.number == len(DISTANCES) - 1:
                    onward = {}
            else:
                onward = {}
            values |= dict.fromkeys(i.writes, result)
    return found
