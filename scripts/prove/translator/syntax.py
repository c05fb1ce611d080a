"""Parses the IR of one function. Whatever is not listed here is refused, flags included."""

import re
from dataclasses import dataclass, field

from prove.solver import Unproved

TYPE = r"(?:<\d+ x \w+>|i\d+|double|ptr|void)"
TYPED = re.compile(rf"({TYPE}) (.+)")
ARITHMETIC = "add|sub|mul|sdiv|udiv|and|or|xor|lshr|ashr|fadd|fmul|fdiv|icmp \\w+|fcmp \\w+"
CASTS = "zext|sext|trunc|bitcast|uitofp"
LISTS = "select|store|fneg|insertelement|extractelement|shufflevector|ret"


@dataclass(frozen=True)
class Operand:
    type: str
    text: str


@dataclass(frozen=True)
class Instruction:
    result: str
    operation: str
    """The opcode with its predicate, an intrinsic's name, or `ask` for a call to the prover."""
    operands: list[Operand]
    type: str = ""
    """That of the result, where the operands do not give it."""
    names: list[str] = field(default_factory=list)
    """The blocks of a branch or a phi, or what is asked."""
    is_invariant: bool = False
    """Whether it is a load that LLVM may move past any store."""


@dataclass(frozen=True)
class Program:
    blocks: dict[str, list[Instruction]]
    tables: dict[str, list[int]]


def parse(text: str) -> Program:
    program = Program({}, {})
    block: list[Instruction] = []
    for line in text.splitlines():
        line = line.split(";")[0].strip()
        if table := re.fullmatch(r"(@\S+) = private constant \[\d+ x i64\] \[(.*)\]", line):
            program.tables[table[1]] = [int(word.text) for word in operands(table[2])]
        elif label := re.fullmatch(r"([\w.]+):", line):
            block = program.blocks.setdefault(label[1], [])
        elif not re.match(r"$|}$|define |declare |attributes |!\d", line):
            block.append(instruction(line, program.tables))
    return program


def instruction(line: str, tables: dict[str, list[int]]) -> Instruction:
    text = re.sub(r", align \d+|, !(?:prof|unpredictable|invariant\.load) !\d+", "", line)
    # Floats stand for elements of any semiring, so rounding is outside the proof.
    text = re.sub(r"\b(fadd nsz|fmul) contract", lambda match: match[1].split()[0], text)
    result, _, text = text.rpartition(" = ")
    if match := re.fullmatch(rf"({ARITHMETIC}) ({TYPE}) (.+)", text):
        return Instruction(result, match[1], [Operand(match[2], o) for o in split(match[3])])
    if match := re.fullmatch(rf"({CASTS}) (.+) to ({TYPE})", text):
        return Instruction(result, match[1], operands(match[2]), match[3])
    if match := re.fullmatch(rf"({LISTS}) (.+)", text):
        return Instruction(result, match[1], operands(match[2]))
    if match := re.fullmatch(rf"(load|getelementptr) ({TYPE}|\[\d+ x i8\]), (.+)", text):
        is_invariant = "!invariant.load" in line
        return Instruction(result, match[1], operands(match[3]), match[2], [], is_invariant)
    if match := re.fullmatch(rf"phi ({TYPE}) (.+)", text):
        pairs = [split(pair[1:-1]) for pair in split(match[2])]
        values = [Operand(match[1], value) for value, _ in pairs]
        return Instruction(result, "phi", values, match[1], [block[1:] for _, block in pairs])
    if match := re.fullmatch(r"br (?:(i1 \S+), label %(\S+), )?label %(\S+)", text):
        targets = [name for name in match.groups()[1:] if name]
        return Instruction(result, "br", operands(match[1] or ""), names=targets)
    if match := re.fullmatch(rf"call ({TYPE}) (@[\w.]+)\((.*)\)", text):
        kind, callee, arguments = match[1], match[2], operands(match[3])
        if intrinsic := re.fullmatch(r"@llvm\.(.+?)(\.(v\d+)?[ifp]\d+)+", callee):
            return Instruction(result, intrinsic[1], arguments, kind)
        if tables.get(callee, [])[:1] == [ord("?")]:
            return Instruction(result, "ask", arguments, kind, [bytes(tables[callee][1:]).decode()])
    raise Unproved(f"unknown instruction: {line}")


def operands(text: str) -> list[Operand]:
    matches = [TYPED.fullmatch(part) for part in split(text)]
    if not all(matches):
        raise Unproved(f"unknown operands: {text}")
    return [Operand(match[1], match[2]) for match in matches if match]


def split(text: str) -> list[str]:
    """Cuts at the commas that are outside all brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "<[(") - (letter in ">])")
        if letter == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts if part]


def shape(kind: str) -> tuple[int | None, str]:
    """The lanes of a type if it is a vector, and the type of each."""
    vector = re.fullmatch(r"<(\d+) x (\w+)>", kind)
    return (int(vector[1]), vector[2]) if vector else (None, kind)
