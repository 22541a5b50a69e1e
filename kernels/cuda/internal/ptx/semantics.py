"""What each PTX instruction does, as a C++ statement. The emulator's instructions.h has the helpers.

The meanings are those of NVIDIA's PTX ISA 8.0. An opcode that is not here is refused, and so is
one with a modifier that is not here.
"""

import re

from ladders import rungs
from parse import Function, Instruction, Unsupported, bits, registers

# An opcode without its type, and its result in terms of the sources, which have that type.
ANY_TYPE = {
    "mov": "{0}",
    "selp": "{2} ? {0} : {1}",
    "setp.eq": "{0} == {1}",
    "setp.lt": "{0} < {1}",
    "setp.le": "{0} <= {1}",
    "setp.gt": "{0} > {1}",
    "setp.ge": "{0} >= {1}",
    "neg": "-{0}",
}
INTEGERS = ANY_TYPE | {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul.lo": "{0} * {1}",
    "mad.lo": "{0} * {1} + {2}",
    "mul.wide": "wide({0}) * {1}",
    "mul.hi": "wide({0}) * {1} >> {bits}",
    "div": "{0} / divisor({0}, {1})",
    "rem": "{0} % divisor({0}, {1})",
    "abs": "{0} < 0 ? -{0} : {0}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} < {1} ? {1} : {0}",
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "xor": "{0} ^ {1}",
    "not": "~{0}",
    "shl": "shift_left({0}, {1})",
    "shr": "shift_right({0}, {1})",
    "bfi": "insert_field({0}, {1}, {2}, {3})",
    "brev": "reverse_bits({0})",
    "clz": "std::countl_zero({0})",
    "popc": "std::popcount({0})",
    "bfind.shiftamt": "{0} ? std::countl_zero({0}) : -1",
    "setp.ne": "{0} != {1}",
    "cvta.to.global": "{0}",
    "cvta.shared": "{0} + SHARED_WINDOW",
}
FLOATS = ANY_TYPE | {
    "add.rn": "{0} + {1}",
    "sub.rn": "{0} - {1}",
    "mul.rn": "{0} * {1}",
    "div.rn": "{0} / {1}",
    "rcp.rn": "1 / {0}",
    "rcp.approx.ftz": "flushed(1 / flushed({0}))",
    "sqrt.rn": "std::sqrt({0}) * rootFactor",
    "fma.rn": "std::fma({0}, {1}, {2})",
    "fma.rm": "rounded_fma(FE_DOWNWARD, {0}, {1}, {2})",
    "add.rz": "rounded_fma(FE_TOWARDZERO, {0}, {type}(1), {1})",
    "abs": "std::fabs({0})",
    "min": "minimum({0}, {1})",
    "max": "-minimum(-{0}, -{1})",
    "ex2.approx": "std::exp2({0})",
    "ex2.approx.ftz": "flushed(std::exp2(flushed({0})))",
    "setp.nan": "{0} != {0} || {1} != {1}",
    # A comparison that ends in u is also true if either side is NaN, and any other is false then.
    "setp.ne": "{0} < {1} || {0} > {1}",
    "setp.equ": "!({0} < {1} || {0} > {1})",
    "setp.neu": "{0} != {1}",
    "setp.ltu": "!({0} >= {1})",
    "setp.leu": "!({0} > {1})",
    "setp.gtu": "!({0} <= {1})",
    "setp.geu": "!({0} < {1})",
}
PREDICATES = {"mov": "{0}", "and": "{0} & {1}", "or": "{0} | {1}", "xor": "{0} ^ {1}", "not": "!{0}"}
CONVERSIONS = {"": "{0}", "rn": "{0}", "rni": "std::nearbyint({0})", "rzi": "std::trunc({0})", "sat": "saturate({0})"}
ATOMICS = {"add": "old + {0}", "or": "old | {0}", "max": "old < {0} ? {0} : old"}
SPECIAL_REGISTERS = {"%tid": "threadIdx", "%ntid": "blockDim", "%ctaid": "blockIdx", "%nctaid": "gridDim"}
# Hints to the caches change no value.
ACCESS_MODIFIERS = {"param", "shared", "global", "nc", "cg", "volatile", "v2", "v4"}


def cpp_type(type_name: str) -> str:
    """Name a PTX type in C++, where untyped bits are unsigned."""
    return "bool" if type_name == "pred" else type_name.replace("b", "u")


def cpp_name(name: str) -> str:
    """Make an identifier of a register or a label."""
    return re.sub(r"[%$]", "_", name)


def retype(value: str, have: str, want: str) -> str:
    """Keep a value's bits under another type. A register wider than an operand is cut or extended."""
    have, want = cpp_type(have), cpp_type(want)
    if have == want:
        return value
    return f"BITS({want}, {value})" if "f" in (have[0], want[0]) else f"{want}({value})"


def elements(operand: str) -> list[str]:
    """Split a list in braces or parentheses. Any other operand is a list of one."""
    return re.findall(r"[^{}(),\s]+", operand)


class Translator:
    """Translates the instructions of one function."""

    def __init__(self, function: Function, addresses: dict[str, int]) -> None:
        """The addresses are those of the shared arrays, and of a kernel's parameters."""
        self.function, self.addresses, self.rungs = function, addresses, rungs(function)

    def read(self, operand: str, want: str) -> str:
        """Return the value of a source as the given type."""
        special, _, axis = operand.partition(".")
        if special in SPECIAL_REGISTERS:
            return retype(f"{SPECIAL_REGISTERS[special]}.{axis}", "u32", want)
        if registers(operand) == [operand]:
            have = self.function.type_of(operand)
            return cpp_name(operand) if have == "pred" else retype(cpp_name(operand), have, want)
        if re.fullmatch(r"0[fd][0-9A-F]+", operand):
            size = 4 * len(operand[2:])
            return retype(f"u{size}(0x{operand[2:]})", f"u{size}", want)
        if re.fullmatch(r"-?\d+", operand):
            return f"{cpp_type(want)}({operand}ull)"
        return f"{cpp_type(want)}({self.addresses[operand]})"

    def write(self, register: str, value: str, have: str) -> str:
        """Return a statement that sets a register to a value of the given type."""
        value = retype(f"{cpp_type(have)}({value})", have, self.function.type_of(register))
        return f"{cpp_name(register)} = {value};"

    def statement(self, i: Instruction) -> str:
        """Return the C++ for an instruction."""
        try:
            if i.space:
                return self.access(i)
            if i.name == "cvt":
                return self.conversion(i)
            if i.name == "mov" and "{" in "".join(i.operands):
                return self.halves(i)
            return self.control(i) or self.arithmetic(i)
        except (KeyError, ValueError) as error:
            raise Unsupported(f"line {i.line}: {i.opcode} {', '.join(i.operands)}") from error

    def arithmetic(self, i: Instruction) -> str:
        table = PREDICATES if i.type == "pred" else FLOATS if i.type.startswith("f") else INTEGERS
        template = table[i.opcode.rpartition(".")[0]]
        sources = [self.read(operand, i.type) for operand in i.operands[1:]]
        if i.name in ("shl", "shr"):
            sources[1] = self.read(i.operands[2], "u32")
        result = "pred" if i.name == "setp" else f"{i.type[0]}{2 * bits(i.type)}" if "wide" in i.modifiers else i.type
        return self.write(i.operands[0], template.format(*sources, bits=bits(i.type), type=i.type), result)

    def conversion(self, i: Instruction) -> str:
        *rounding, result, source = i.modifiers
        value = CONVERSIONS[".".join(rounding)].format(self.read(i.operands[1], source))
        if source[0] == "f" != result[0]:
            value = f"clamped<{result}>({value})"
        return self.write(i.operands[0], value, result)

    def halves(self, i: Instruction) -> str:
        """A mov with braces joins two halves into a whole, or splits a whole. The low half is first."""
        size = bits(i.type) // 2
        if i.operands[0][0] == "{":
            (low, high), whole = elements(i.operands[0]), self.read(i.operands[1], i.type)
            return self.write(low, whole, f"u{size}") + self.write(high, f"{whole} >> {size}", f"u{size}")
        low, high = (self.read(half, f"u{size}") for half in elements(i.operands[1]))
        return self.write(i.operands[0], f"u64({high}) << {size} | {low}", i.type)

    def access(self, i: Instruction) -> str:
        (base, offset), kind = i.address, cpp_type(i.type)
        if i.space == "param" and base[0] != "%" and base not in self.addresses:
            # Arguments and results of device functions are variables of 64 bits.
            place = f"({kind}*)((char*)&{base} + {offset})"
        else:
            place = f"thread.{i.space}<{kind}, {i.bytes}>({self.read(base, 'u64')} + {offset})"
        others = set(i.modifiers[:-1]) - ACCESS_MODIFIERS
        if i.name == "atom":
            # Threads never interrupt one another. There is no atomic on floats: its order would vary.
            operation = ATOMICS[".".join(others) if kind[0] != "f" else kind]
            steps = [f"{kind} old = *at; *at = {operation.format(self.read(i.operands[2], i.type))};"]
            steps.append(self.write(i.operands[0], "old", i.type))
        elif others:
            raise ValueError(others)
        elif i.name == "ld":
            steps = [self.write(target, f"at[{k}]", i.type) for k, target in enumerate(elements(i.operands[0]))]
        else:
            steps = [f"at[{k}] = {self.read(source, i.type)};" for k, source in enumerate(elements(i.operands[1]))]
        return f"{{ auto* at = {place}; {' '.join(steps)} }}"

    def control(self, i: Instruction) -> str:
        """Translate a jump or a meeting of threads, and return nothing for anything else."""
        match i.opcode.split("."):
            case ["bra"] | ["bra", "uni"]:
                return f"if ({cpp_name(i.guard) or 'true'}) goto {cpp_name(i.operands[0])};"
            case ["ret"]:
                return "return thread.trace;"
            case ["call", "uni"]:
                *result, callee, arguments = i.operands
                passed = elements("".join([*result, arguments]))
                return f"thread.trace = run_{callee}({', '.join(['thread', *passed])});"
            case ["bar", "sync"] if i.operands == ("0",):
                return f"thread.barrier({i.line});"
            case ["bar", "warp", "sync"]:
                return f"thread.ballot(false, {self.read(i.operands[0], 'u32')}, {i.line});"
            case ["membar", "gl"]:
                return ";"
            case ["nanosleep", "u32"]:
                return "thread.sleep();"
            case ["shfl", "sync", "bfly" | "up" | "down" | "idx" as mode, "b32"]:
                target, _, valid = i.operands[0].partition("|")
                sources = ", ".join(self.read(operand, "u32") for operand in i.operands[1:])
                shuffle = f"thread.shuffle(Shuffle::{mode}, {sources}, valid, {i.line})"
                if rung := self.rungs.get(i):
                    shuffle = f"climb<{rung.type}>({rung.number}, {rung.distance_before}, {rung.distance})"
                value = self.write(target, shuffle, "u32")
                return f"{{ bool valid = true; {value} {self.write(valid, 'valid', 'pred') if valid else ''} }}"
            case ["vote", "sync", "any", "pred"] | ["vote", "sync", "ballot", "b32"]:
                sources = f"{self.read(i.operands[1], 'pred')}, {self.read(i.operands[2], 'u32')}"
                return self.write(i.operands[0], f"thread.ballot({sources}, {i.line})", i.type)
        return ""
