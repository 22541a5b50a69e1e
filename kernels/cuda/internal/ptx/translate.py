"""Translate a PTX module to C++ for the emulator, and print it.

A kernel becomes a function that one GPU thread runs: registers are its local variables, and
branches are goto. Beside the code go the tables that the emulator's kernels.h declares.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import a6000
import costs
import flow
from parse import Block, Function, Unsupported, Variable, parse
from semantics import Translator, cpp_name, cpp_type

# Each shared array has this many addresses to itself, so that an index past it reaches no other.
SHARED_SLOT = 1 << 17


def braces(items: Iterable[object]) -> str:
    return "{" + ", ".join(map(str, items)) + "}"


def offsets(parameters: list[Variable]) -> dict[str, int]:
    """Lay out a kernel's parameters as the driver does."""
    places, end = {}, 0
    for parameter in parameters:
        places[parameter.name] = end + -end % parameter.alignment
        end = places[parameter.name] + parameter.bytes
    return places


def signature(function: Function) -> str:
    passed = ["u64& func_retval0"] if function.has_result else []
    passed += [] if function.is_entry else [f"u64 {p.name}" for p in function.parameters]
    return f"static u64* run_{function.name}({', '.join(['ThreadStart start', *passed])})"


def code(function: Function, first_block: int, shared: dict[str, int]) -> Iterator[str]:
    """Yield the lines of a function whose blocks are numbered from first_block on."""
    translator = Translator(function, shared | (offsets(function.parameters) if function.is_entry else {}))
    statements = {i: translator.statement(i) for i in function.instructions}
    yield signature(function) + " {"
    yield "  Thread thread = start;"
    for register in sorted({name for i in function.instructions for name in i.reads + i.writes}):
        kind = cpp_type(function.type_of(register))
        yield f"  {kind} {cpp_name(register)} = UNWRITTEN<{kind}>;"
    passed = {i.address[0] for i in function.instructions if i.space == "param"}
    yield from (f"  u64 {name} = 0;" for name in sorted(passed) if name.startswith(("param", "retval")))
    for number, block in enumerate(function.blocks, first_block):
        yield f"{cpp_name(block.label) + ':' if block.label else ''} thread.enter({number});"
        yield from (f"  {statements[i]}  // {i.line}" for i in block.instructions)
    yield "}"


class Tables:
    """Collects what the counting mode needs to know of each block and instruction."""

    def __init__(self) -> None:
        self.blocks: list[str] = []
        self.steps: list[str] = []
        self.operands: list[int] = []
        # The numbers of the values that are alive in any kernel: those of the device functions.
        self.lasting: dict[str, int] = {}

    def add(self, function: Function) -> int:
        """Add a function, and return how many registers it needs. Device functions come first."""
        numbers, first = dict(self.lasting) if function.is_entry else self.lasting, len(self.blocks)
        for block, join in zip(function.blocks, flow.joins(function), strict=True):
            self.add_block(function, block, -1 if join is None else first + join, numbers)
        return len(numbers)

    def add_block(self, function: Function, block: Block, join: int, numbers: dict[str, int]) -> None:
        line = block.instructions[0].line if block.instructions else 0
        forks = any(instruction.guard for instruction in block.instructions)
        counts = braces(costs.counts(block.instructions).values())
        self.blocks.append(braces([line, int(forks), join, len(self.steps), len(block.instructions), counts]))
        for instruction in block.instructions:
            reads, writes = costs.dependencies(instruction, function)
            size = instruction.bytes if instruction.space else 0
            cost = [f"Step::{costs.role(instruction)}", size, costs.cost(instruction).latency]
            self.steps.append(braces([*cost, len(reads), len(writes), len(self.operands)]))
            self.operands += [numbers.setdefault(name, len(numbers)) for name in reads + writes]


def kernel(function: Function, registers: int, shared: dict[str, int]) -> str:
    """Describe an entry."""
    kinds, places = flow.parameter_kinds(function), offsets(function.parameters)
    parameters = [
        braces([places[p.name], p.bytes, f"Parameter::{kind}"])
        for p, kind in zip(function.parameters, kinds, strict=True)
    ]
    arrays = braces(braces([shared[array.name], array.bytes]) for array in function.shared)
    name = function.name
    limits = [function.most_threads, function.resident, registers]
    return braces([f'"{name}"', f"run_{name}", *limits, braces(parameters), arrays])


def translate(text: str, loaded_as: str = "") -> Iterator[str]:
    """Yield the lines of the C++ for a module. A mutant runs in place of the module that it is loaded as."""
    functions = sorted(parse(text), key=lambda function: function.is_entry)
    arrays = [array for function in functions for array in function.shared]
    # An array is aligned as it is declared, and no better. The first slot stays empty, for null.
    shared = {array.name: slot * SHARED_SLOT + array.alignment for slot, array in enumerate(arrays, 1)}
    yield "// Code generated by translate.py. DO NOT EDIT."
    yield '#include "kernels.h"'
    yield "namespace emulator {"
    yield f"constexpr uint64_t SHARED_SLOT = {SHARED_SLOT};"
    yield f"constexpr SharedArray SHARED[] = {braces(['{}', *(braces([shared[a.name], a.bytes]) for a in arrays)])};"
    yield "}"
    yield '#include "instructions.h"'
    yield "namespace emulator {"
    yield from (signature(function) + ";" for function in functions)
    tables, kernels = Tables(), []
    for function in functions:
        yield from code(function, len(tables.blocks), shared)
        registers = tables.add(function)
        if function.is_entry:
            kernels.append(kernel(function, registers, shared))
    separator = ",\n"
    yield f"static const BasicBlock BLOCKS[] = {{{separator.join(tables.blocks)}}};"
    yield f"static const Step STEPS[] = {{{separator.join(tables.steps)}}};"
    yield f"static const uint16_t OPERANDS[] = {braces(tables.operands)};"
    yield f"bool entered[{len(tables.blocks)}];"
    yield "const Module& translated() {"
    yield "static const Module module = {"
    yield f'R"ptx({loaded_as or text})ptx",'
    yield braces(kernels) + ","
    yield f"{(len(arrays) + 1) * SHARED_SLOT}, BLOCKS, STEPS, OPERANDS,"
    yield braces(f'"{name}"' for name in costs.counts([])) + ","
    yield braces([a6000.L1_BYTES, a6000.L2_BYTES, a6000.SHARED_LATENCY, braces(a6000.GLOBAL_LATENCIES)]) + "};"
    yield "return module;"
    yield "}\n}"


if __name__ == "__main__":
    try:
        print("\n".join(translate(*(Path(name).read_text() for name in sys.argv[1:]))))
    except Unsupported as error:
        sys.exit(f"{sys.argv[1]}: the emulator cannot translate {error}")
