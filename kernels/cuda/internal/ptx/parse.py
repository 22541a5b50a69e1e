"""Read PTX into functions of basic blocks. What NVRTC does not write for our kernels is refused."""

import re
from dataclasses import dataclass, field

# After these a thread may have to wait for others, so each ends its basic block.
MEETINGS = ("bar", "shfl", "vote", "nanosleep")
JUMPS = ("bra", "call", "ret")


class Unsupported(Exception):
    """PTX that the emulator has no meaning for."""


@dataclass(frozen=True)
class Instruction:
    """One statement, such as `@%p1 bra $L1` or `ld.global.v2.f32 {%f1, %f2}, [%rd1+8]`."""

    line: int
    guard: str
    name: str
    modifiers: tuple[str, ...]
    operands: tuple[str, ...]

    @property
    def opcode(self) -> str:
        return ".".join((self.name, *self.modifiers))

    @property
    def type(self) -> str:
        """The type of the sources, which is the last modifier."""
        return self.modifiers[-1] if self.modifiers else ""

    @property
    def space(self) -> str:
        """The memory that a load, store or atomic uses. It is generic if the address decides."""
        if self.name not in ("ld", "st", "atom"):
            return ""
        return next((word for word in self.modifiers if word in ("param", "shared", "global")), "generic")

    @property
    def bytes(self) -> int:
        """What each thread moves in a load, store or atomic."""
        return bits(self.type) // 8 * (4 if "v4" in self.modifiers else 2 if "v2" in self.modifiers else 1)

    @property
    def address(self) -> tuple[str, int]:
        """The base and offset of the operand in brackets."""
        base, _, offset = next(text for text in self.operands if text[0] == "[")[1:-1].partition("+")
        return base, int(offset or 0)

    @property
    def has_result(self) -> bool:
        return self.name not in ("st", "bar", "membar", "nanosleep", *JUMPS)

    @property
    def writes(self) -> list[str]:
        return registers(self.operands[0]) if self.has_result else []

    @property
    def reads(self) -> list[str]:
        return registers(" ".join((self.guard, *self.operands[self.has_result :])))


@dataclass
class Block:
    """Instructions that a thread runs one after another."""

    label: str = ""
    instructions: list[Instruction] = field(default_factory=list)


@dataclass(frozen=True)
class Variable:
    """A parameter, or an array in shared memory."""

    name: str
    bytes: int
    alignment: int


@dataclass
class Function:
    """A kernel, or a device function if it is not an entry."""

    name: str
    is_entry: bool
    parameters: list[Variable]
    most_threads: int
    # How many thread blocks the kernel is compiled to fit on a multiprocessor.
    resident: int = 1
    has_result: bool = False
    shared: list[Variable] = field(default_factory=list)
    # The type of each register, or of each numbered family such as %r.
    registers: dict[str, str] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=lambda: [Block()])

    @property
    def instructions(self) -> list[Instruction]:
        return [instruction for block in self.blocks for instruction in block.instructions]

    def type_of(self, register: str) -> str:
        return self.registers.get(register) or self.registers[register.rstrip("0123456789")]


def bits(type_name: str) -> int:
    """Return 32 for f32, and 1 for a predicate."""
    return 1 if type_name == "pred" else int(type_name[1:])


def registers(text: str) -> list[str]:
    """List the registers in some operands, without special ones such as %tid.x."""
    return [name for name in re.findall(r"%[\w.]+", text) if "." not in name]


def variables(space: str, text: str) -> list[Variable]:
    """Read declarations such as `.param .u32 count` and `.shared .align 8 .b8 sums[64]`."""
    found = re.findall(rf"\.{space}(?: \.align (\d+))? \.(\w+) ([\w$]+)(?:\[(\d+)\])?", text)
    return [
        Variable(name, bits(kind) // 8 * int(count or 1), int(alignment or bits(kind) // 8))
        for alignment, kind, name, count in found
    ]


FUNCTION = re.compile(
    r"\.(entry|func)\s+(\([^)]*\)\s*)?(\w+)\s*\(([^)]*)\)([^{;]*)\{(.*?)^\}", re.DOTALL | re.MULTILINE
)
# A label or a statement. Braces that only open and close a scope are passed over.
STATEMENT = re.compile(r"([\w$]+):|([@.\w][^;]*);")
OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|[^,\s]+")


def parse(text: str) -> list[Function]:
    """Return the functions of a module."""
    text = re.sub(r"//.*", "", text)
    functions = []
    for match in FUNCTION.finditer(text):
        kind, result, name, parameters, limits, body = match.groups()
        most_threads = re.search(r"\.maxntid (\d+)", limits)
        function = Function(name, kind == "entry", variables("param", parameters), 1024, has_result=bool(result))
        if most_threads:
            function.most_threads = int(most_threads[1])
        if resident := re.search(r"\.minnctapersm (\d+)", limits):
            function.resident = int(resident[1])
        read_body(function, body, text.count("\n", 0, match.start(6)) + 1)
        functions.append(function)
    return functions


def read_body(function: Function, body: str, line: int) -> None:
    """Add the declarations and blocks of a body that begins on the given line."""
    position = 0
    for match in STATEMENT.finditer(body):
        line, position = line + body.count("\n", position, match.start()), match.start()
        label, statement = match.groups()
        last = function.blocks[-1]
        if label and (last.label or last.instructions):
            function.blocks.append(Block(label))
        elif label:
            last.label = label
        elif declared := re.fullmatch(r"\.reg \.(\w+)\s+(\S+?)(<\d+>)?", statement):
            function.registers[declared[2]] = declared[1]
        elif statement.startswith(".shared"):
            function.shared += variables("shared", statement)
        elif not statement.startswith((".param", ".pragma")):
            instruction = read_instruction(statement, line)
            last.instructions.append(instruction)
            if instruction.name in MEETINGS + JUMPS:
                function.blocks.append(Block())
    if not function.blocks[-1].label and not function.blocks[-1].instructions:
        function.blocks.pop()


def read_instruction(statement: str, line: int) -> Instruction:
    """Split a statement into its parts."""
    words = OPERAND.findall(statement)
    guard = words.pop(0)[1:] if statement[0] == "@" else ""
    name, *modifiers = words[0].split(".")
    if not name or (guard and name != "bra"):
        raise Unsupported(f"line {line}: {statement}")
    return Instruction(line, guard, name, tuple(modifiers), tuple(words[1:]))
