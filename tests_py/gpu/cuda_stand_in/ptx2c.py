"""Translates a kernel from PTX, NVIDIA's assembly language, to C. Usage: ptx2c.py IN.ptx OUT.c

Each PTX register becomes a C variable, and each instruction becomes a C statement. For example,
`add.f64 %fd3, %fd1, %fd2;` becomes `reg_fd3 = (f64)reg_fd1 + (f64)reg_fd2;`. Every load and store first checks its
alignment and its bounds. Only the instructions that ILGPU writes for Motes are known.

The threads of a group run one after another. At a barrier a thread returns, and it is resumed once all the others have
reached that barrier too. A kernel with barriers therefore keeps each thread's registers in a struct.
"""

import re
import sys
from dataclasses import dataclass
from pathlib import Path
from string import Template

# ILGPU's name for a register starts with letters that tell its type.
REGISTER_TYPES = {"p": "int", "rs": "u16", "r": "u32", "rd": "u64", "f": "f32", "fd": "f64"}
SPECIAL_REGISTERS = {"%tid.x": "tid", "%ntid.x": "ntid", "%ctaid.x": "ctaid"}
BINARY_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%", "and": "&", "or": "|", "xor": "^"}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}

PROGRAM = Template("""
typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned u32;
typedef int s32;
typedef unsigned long long u64;
typedef long long s64;
typedef float f32;
typedef double f64;

/* The faults have the numbers of the driver's CUresult. */
enum { ILLEGAL_ADDRESS = 700, MISALIGNED_ADDRESS = 716, LAUNCH_FAILED = 719 };
enum { FINISHED = -1, MAX_THREADS_PER_GROUP = 1024 };

#define DOUBLE_FROM_BITS(x) ((union { u64 bits; f64 value; }){x}).value
#define FLOAT_FROM_BITS(x) ((union { u32 bits; f32 value; }){x}).value

/* In C the result is undefined for a number out of range, but PTX gives the nearest integer that there is. */
static inline s64 truncated(f64 x) {
    if (x != x || x <= -0x1p63) return 1ull << 63;
    if (x >= 0x1p63) return ~0ull >> 1;
    return (s64)x;
}

int (*is_allocated)(u64 address, u64 size);
const int parameter_bytes = $parameter_bytes;
$shared_arrays

typedef struct { $kept_variables } Thread;

/* Runs a thread from a barrier, or from the start if that is 0.
   Returns the next barrier's number, or FINISHED, or a fault with a minus sign. */
static int advance(Thread *thread, int barrier, const char *parameters, u32 tid, u32 ntid, u32 ctaid) {
$automatic_variables
$jumps_to_barriers
$statements
}

int run(const char *parameters, u32 group_count, u32 group_size) {
    static Thread threads[MAX_THREADS_PER_GROUP];
    for (u32 group = 0; group < group_count; group++) {
        int barrier = 0;
        while (barrier != FINISHED) {
            /* The threads run in reverse, which exposes a kernel that counts on thread 0 going first. */
            int next = 0;
            for (u32 i = group_size; i-- > 0;) {
                int reached = advance(threads + i, barrier, parameters, i, group_size, group);
                if (reached < FINISHED) return -reached;
                /* All the threads of a group must reach the same barrier. */
                if (i < group_size - 1 && reached != next) return LAUNCH_FAILED;
                next = reached;
            }
            barrier = next;
        }
    }
    return 0;
}
""")


@dataclass
class Array:
    """An array in a thread's own ("local") memory, or in its group's "shared" memory."""

    space: str
    alignment: int
    name: str
    size: int

    def declaration(self):
        return f"_Alignas({self.alignment}) char {self.name}[{self.size}];"


class Instruction:
    """The parts of a line such as `@!%p1 ld.global.f64 %fd1, [%rd2+8];`.

    Its guard is `%p1`, negated. Its name is `ld`, its modifiers are `global` and `f64`, and the last is also its type.
    """

    def __init__(self, line):
        parts = re.match(r"(?:@(!?)(%\w+)\s+)?([\w.]+)\s*(.*);", line)
        self.line = line
        self.negation = parts[1]
        self.guard = parts[2]
        self.name, *self.modifiers = parts[3].split(".")
        # A type of plain bits, such as b32, is treated as unsigned.
        ptx_type = self.modifiers[-1] if self.modifiers else ""
        self.type = ptx_type.replace("b", "u").replace("pred", "int")
        # The braces around a vector's registers are dropped.
        self.operands = [operand.strip() for operand in re.sub(r"[{}]", "", parts[4]).split(",")]

    @property
    def is_floating(self):
        return self.type.startswith("f")

    @property
    def bits(self):
        return int(self.type[1:])


def register_type(operand):
    return REGISTER_TYPES[re.match(r"%([a-z]+)", operand)[1]]


def variable_name(register):
    """The registers %f32 and %f64 would clash with the types of those names, so every name gets a prefix."""
    return f"reg_{register.removeprefix('%')}"


def lay_out_parameters(signature):
    """Returns each parameter's offset in the buffer that a launch passes, and the size of that buffer."""
    offsets = {}
    size = 0
    pattern = r"\.param\s+(?:\.align (\d+) )?\.\w(\d+)\s+(\w+)(?:\[(\d+)\])?"
    for stated_alignment, bits, name, count in re.findall(pattern, signature):
        item_size = int(bits) // 8
        alignment = int(stated_alignment or item_size)
        padding = -size % alignment
        offsets[name] = size + padding
        size = offsets[name] + int(count or 1) * item_size
    return offsets, size


class Kernel:
    """One kernel's declarations, and the translation of its instructions."""

    def __init__(self, ptx):
        signature, rest = re.sub(r"//.*", "", ptx).split("{", 1)
        self.body = rest.rsplit("}", 1)[0]
        self.parameter_offsets, self.parameter_bytes = lay_out_parameters(signature)
        declared = re.findall(r"\.(local|shared) \.align (\d+) \.b8 (\w+)\[(\d+)\]", self.body)
        self.arrays = [Array(space, int(alignment), name, int(size)) for space, alignment, name, size in declared]
        self.has_barriers = "bar.sync" in self.body
        self.owner = "thread->" if self.has_barriers else ""
        self.barrier_count = 0

    def to_c(self):
        lines = [line.strip() for line in self.body.splitlines()]
        # A line that starts with a dot is a declaration.
        statements = [self.translate_line(line) for line in lines if line and not line.startswith(".")]
        jumps = [f"if (barrier == {number}) goto barrier_{number};" for number in range(1, self.barrier_count + 1)]
        variables = self.declare_registers() + self.declare_arrays("local")
        return PROGRAM.substitute(parameter_bytes=self.parameter_bytes,
                                  shared_arrays=self.declare_arrays("shared"),
                                  kept_variables=variables if self.has_barriers else "int unused;",
                                  automatic_variables="" if self.has_barriers else variables,
                                  jumps_to_barriers="\n".join(jumps),
                                  statements="\n".join(statements))

    def declare_registers(self):
        """A line such as `.reg .f64 %fd<3>;` declares %fd0, %fd1 and %fd2."""
        declarations = []
        for letters, count in re.findall(r"\.reg \.\w+\s+%(\w+)<(\d+)>", self.body):
            for number in range(int(count)):
                declarations.append(f"{REGISTER_TYPES[letters]} {variable_name(letters)}{number};")
        return "".join(declarations)

    def declare_arrays(self, space):
        return "".join(array.declaration() for array in self.arrays if array.space == space)

    def variable(self, register):
        return self.owner + variable_name(register)

    def value(self, operand, c_type):
        """Returns the C expression for a register, a constant or an array's address."""
        if operand in SPECIAL_REGISTERS:
            return SPECIAL_REGISTERS[operand]
        if operand.startswith("%"):
            return f"({c_type}){self.variable(operand)}"
        if operand.startswith("0d"):
            return f"DOUBLE_FROM_BITS(0x{operand[2:]}ull)"
        if operand.startswith("0f"):
            return f"FLOAT_FROM_BITS(0x{operand[2:]}u)"
        if operand.startswith("__"):
            owner = self.owner if "local" in operand else ""
            return f"(u64){owner}{operand}"
        return f"({c_type}){operand}ll"

    def inputs(self, instruction):
        """The first operand receives an instruction's result, and the others are its inputs."""
        return [self.value(operand, instruction.type) for operand in instruction.operands[1:]]

    def translate_line(self, line):
        is_label = line.endswith(":")
        if is_label:
            return f"{line};"
        instruction = Instruction(line)
        statement = self.statement(instruction)
        if instruction.guard:
            return f"if ({instruction.negation}{self.variable(instruction.guard)}) {{{statement}}}"
        return statement

    def statement(self, instruction):
        if instruction.name == "bra":
            return f"goto {instruction.operands[0]};"
        if instruction.name == "brx":
            return self.indexed_branch(instruction)
        if instruction.name == "ret":
            return "return FINISHED;"
        if instruction.name == "bar":
            self.barrier_count += 1
            return f"return {self.barrier_count}; barrier_{self.barrier_count}:;"
        if instruction.name in ("ld", "st"):
            return self.load_or_store(instruction)
        return f"{self.variable(instruction.operands[0])} = {self.result(instruction)};"

    def indexed_branch(self, instruction):
        """The second operand is the label of a list of targets, and the first is a place in that list."""
        index, label = instruction.operands
        targets = re.search(rf"{label}:\s*\.branchtargets (.*);", self.body)[1].split(", ")
        cases = " ".join(f"case {place}: goto {target};" for place, target in enumerate(targets))
        return f"switch ({self.variable(index)}) {{{cases} default: return -LAUNCH_FAILED;}}"

    def load_or_store(self, instruction):
        is_load = instruction.name == "ld"
        if is_load:
            *registers, place = instruction.operands
        else:
            place, *registers = instruction.operands
        base, _, offset = place.strip("[]").partition("+")
        offset = int(offset or 0)
        c_type = instruction.type
        if "param" in instruction.modifiers:
            offset += self.parameter_offsets[base]
            return f"{self.variable(registers[0])} = *({c_type}*)(parameters + {offset});"

        size = len(registers) * instruction.bits // 8
        steps = [f"u64 address = {self.value(base, 'u64')} + {offset};",
                 f"if (address % {size}) return -MISALIGNED_ADDRESS;",
                 f"if (!({self.is_in_bounds(instruction, size)})) return -ILLEGAL_ADDRESS;"]
        for index, register in enumerate(registers):
            item = f"(({c_type}*)address)[{index}]"
            if is_load:
                steps.append(f"{self.variable(register)} = {item};")
            else:
                steps.append(f"{item} = {self.value(register, c_type)};")
        return "{" + " ".join(steps) + "}"

    def is_in_bounds(self, instruction, size):
        """Returns the C condition that `size` bytes at `address` lie within one array or allocation."""
        if not {"local", "shared"} & set(instruction.modifiers):
            return f"is_allocated(address, {size})"
        # The difference is unsigned, so it is huge for an address before the array.
        return " || ".join(f"address - {self.value(array.name, 'u64')} <= {array.size - size}"
                           for array in self.arrays if array.space in instruction.modifiers)

    def result(self, instruction):
        """Returns the C expression for what an instruction computes."""
        if instruction.name in ("mov", "selp"):
            return self.move_or_select(instruction)
        if instruction.name == "setp" and "or" in instruction.modifiers:
            return f"({self.comparison(instruction)}) || {self.variable(instruction.operands[3])}"
        if instruction.name == "setp":
            return self.comparison(instruction)
        if instruction.name == "cvt":
            return self.conversion(instruction)
        if instruction.name in ("shl", "shr"):
            return self.shift(instruction)
        return arithmetic(instruction, *self.inputs(instruction))

    def move_or_select(self, instruction):
        target, *sources = instruction.operands
        c_type = register_type(target)
        if instruction.name == "mov":
            return self.copy(sources[0], c_type)
        if_true, if_false, condition = sources
        return f"{self.value(condition, 'int')} ? {self.copy(if_true, c_type)} : {self.copy(if_false, c_type)}"

    def copy(self, operand, c_type):
        """Between an integer and a floating-point register PTX copies the bits, where C would convert the number."""
        if re.fullmatch(r"%(rs|r|rd|f|fd|p)\d+", operand) and register_type(operand)[0] != c_type[0]:
            return f"((union {{ {register_type(operand)} from; {c_type} to; }}){{{self.variable(operand)}}}).to"
        return self.value(operand, c_type)

    def comparison(self, instruction):
        """A comparison with a NaN is true if its name ends in "u", as in `ltu`, and is false otherwise."""
        a, b = self.inputs(instruction)[:2]
        relation = instruction.modifiers[0]
        operator = COMPARISONS[relation[:2]]
        has_nan = f"__builtin_isunordered({a}, {b})"
        if relation.endswith("u"):
            return f"{a} {operator} {b} || {has_nan}"
        if operator == "!=" and instruction.is_floating:
            return f"{a} != {b} && !{has_nan}"
        return f"{a} {operator} {b}"

    def conversion(self, instruction):
        """The modifier `rmi` rounds down to an integer, and `rzi` rounds towards zero."""
        source, = self.inputs(instruction)
        if "rmi" in instruction.modifiers:
            return f"__builtin_floor({source})"
        if "rzi" in instruction.modifiers:
            return f"truncated({source})"
        target_type = instruction.modifiers[-2]
        return f"({target_type}){source}"

    def shift(self, instruction):
        """In C a shift by the whole width is undefined, but in PTX it leaves zero, or copies of the sign bit."""
        number = self.value(instruction.operands[1], instruction.type)
        distance = self.value(instruction.operands[2], "u32")
        operator = "<<" if instruction.name == "shl" else ">>"
        is_signed = instruction.type.startswith("s")
        shifted_out = f"{number} >> {instruction.bits - 1}" if is_signed else "0"
        return f"{distance} >= {instruction.bits} ? {shifted_out} : {number} {operator} {distance}"


def arithmetic(instruction, a, b=None, c=None):
    """Returns the C expression for an arithmetic or logical instruction, given those for its inputs."""
    name = instruction.name
    if name == "mul" and "wide" in instruction.modifiers:
        wide_type = f"{instruction.type[0]}64"
        return f"({wide_type}){a} * {b}"
    if name in BINARY_OPERATORS:
        return f"{a} {BINARY_OPERATORS[name]} {b}"
    if name == "mad":
        return f"{a} * {b} + {c}"
    if name == "neg":
        return f"- {a}"
    if name == "not":
        return f"! {a}" if instruction.type == "int" else f"~ {a}"
    if name in ("min", "max") and instruction.is_floating:
        return f"__builtin_f{name}({a}, {b})"
    if name in ("min", "max"):
        operator = "<" if name == "min" else ">"
        return f"{a} {operator} {b} ? {a} : {b}"
    if name == "rcp":
        return f"1 / {a}"
    if name == "rsqrt":
        return f"1 / __builtin_sqrt({a})"
    if name in ("sqrt", "abs") and instruction.is_floating:
        function = "sqrt" if name == "sqrt" else "fabs"
        suffix = "f" if instruction.type == "f32" else ""
        return f"__builtin_{function}{suffix}({a})"
    raise NotImplementedError(f"ptx2c.py does not know this instruction yet: {instruction.line}")


if __name__ == "__main__":
    ptx_file, c_file = map(Path, sys.argv[1:])
    c_file.write_text(Kernel(ptx_file.read_text(encoding="utf-8")).to_c(), encoding="utf-8")
