"""Writes a graph as C, in the vocabulary of the formulas."""

from typing import Any

from .graph import ARITHMETIC, Branch, Builder, Effect, Loop, Shared, Value, pruned, walk
from .parse import UnsupportedError
from .reverse import shared_transposed

TYPES = {"real": "real", "mask": "mask", "int": "Index", "double": "double", "field": "void *"}
TYPES |= {"several": "SharedResults"}
# These are written out wherever they are used. Any other floating value is named at the top.
SHORT = ("path", "adjoint", "sum", "splat", "constant", "scalar", "lane_numbers")
# These calls also take the Accumulator of tape/transpose_kernels.h.
WITH_ACCUMULATOR = ("add_adjoint", "add_to_sum_transpose", "note_largest_transpose")


class Writer:
    def __init__(self) -> None:
        self.names: dict[Value, str] = {}
        self.head: list[str] = []
        self.numbers: dict[Value, int] = {}

    def name(self, value: Value) -> str:
        return self.names.setdefault(value, f"v{len(self.names)}")

    def text(self, x: Any) -> str:
        if not isinstance(x, Value):
            return repr(x + 0)
        if x.op == "path" or (x.floats and (x.op in SHORT or x.kind == "field")):
            return self.formula(x)
        if x.floats and x not in self.names:
            self.head.append(self.definition(x))
        return self.names[x]

    def definition(self, value: Value) -> str:
        formula = self.formula(value)
        return f"const {TYPES[value.kind]} {self.name(value)} = {formula};"

    def formula(self, value: Value) -> str:
        op, given = value.op, [self.text(x) for x in value.arguments]
        if op in ("path", "constant"):
            path = value.detail.format(*given)
            return path if op == "path" else f"constant({path})"
        if op == "sum":
            terms = [x if count == 1 else f"{count} * {x}" for x, count in zip(given, value.detail)]
            return f"({' + '.join(terms + [str(value.detail[-1])] * bool(value.detail[-1]))})"
        if op in ARITHMETIC:
            return f"{given[0]} {op} {given[1]}"
        if op.startswith("shared"):
            return self.call(value.detail.name + op.removeprefix("shared"), ["&c", *given])
        if op == "item":
            return f"item(&(const real[]){{{', '.join(given[1:])}}}[0], {given[0]})"
        forms = {"splat": "R({})", "scalar": "(scalar){}", "negative": "-{}", "!": "!{}"}
        forms |= {"select": "({} ? {} : {})", "adjoint": "adjoint_{}", "part": "{}.at[{}]"}
        return forms[op].format(*given) if op in forms else self.call(op, given)

    def call(self, name: str, given: list[str]) -> str:
        return f"{name}({', '.join(['accumulator'] * (name in WITH_ACCUMULATOR) + given)})"

    def effect(self, effect: Effect) -> str:
        first, *rest = effect.arguments
        if not effect.name:
            return f"(void){self.text(first)};"
        if effect.name == "add_adjoint":
            first = self.numbers.setdefault(first, len(self.numbers))
        return self.call(effect.name, [self.text(x) for x in (first, *rest)]) + ";"

    def assignment(self, to: Value, x: Any) -> str:
        is_zero = not isinstance(x, Value) and to.kind in ("real", "mask")
        zero = "R(0)" if to.kind == "real" else "first_lanes(0)"
        return f"{self.name(to)} = {zero if is_zero else self.text(x)};"

    def lines(self, block: list[Any]) -> list[str]:
        lines = []
        for part in block:
            if isinstance(part, Branch):
                lines += self.branch(part)
            elif isinstance(part, Loop):
                lines += self.loop(part)
            else:
                lines.append((self.effect if isinstance(part, Effect) else self.definition)(part))
        return lines

    def branch(self, branch: Branch) -> list[str]:
        lines = [f"{TYPES[x.kind]} {self.name(x)};" for x in branch.results]
        for way, opening in enumerate((f"if ({self.text(branch.test)}) {{", "} else {")):
            inside = self.lines(branch.blocks[way])
            inside += [self.assignment(x, pair[way]) for x, pair in branch.results.items()]
            lines += [opening, *_indented(inside)] if inside or not way else []
        return [*lines, "}"]

    def loop(self, loop: Loop) -> list[str]:
        carried, k = loop.carried, self.name(loop.counter)
        lines = [f"{TYPES[x.top.kind]} {self.assignment(x.after, x.before)}" for x in carried]
        first, end = self.text(loop.first), self.text(loop.end)
        inside = [f"const {TYPES[x.top.kind]} {self.assignment(x.top, x.after)}" for x in carried]
        inside += self.lines(loop.block) + [self.assignment(x.after, x.end) for x in carried]
        return [
            *lines,
            f"for (Index {k} = {first}; {k} < {end}; {k}++) {{",
            *_indented(inside),
            "}",
        ]

    def body(self, block: list[Any], results: Any = None) -> list[str]:
        self.names, self.head = {}, []
        lines = self.lines(block)
        if results is not None:
            lines.append(
                f"return (SharedResults){{{{{', '.join(map(self.text, results)) or 'R(0)'}}}}};"
            )
        return self.head + lines


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _fields(value: Any) -> list[Value]:
    if not isinstance(value, Value) or value.kind != "field":
        return []
    return [value] if value.op != "select" else [x for y in value.arguments for x in _fields(y)]


def _uses(forward: Builder, backward: list[Any], writer: Writer) -> list[str]:
    flags: dict[Value, set[str]] = {}
    for part in walk(forward.block):
        if isinstance(part, Effect) and part.name.startswith("store"):
            for field in (x for own in part.arguments for x in _fields(own)):
                flags.setdefault(field, set()).add("USE_WRITTEN")
    for part in walk(backward):
        for field in (x for own in part.arguments for x in _fields(own)):
            is_adjoint = field.op == "adjoint"
            field = field.arguments[0] if is_adjoint else field
            flags.setdefault(field, set()).add("USE_ADJOINT" if is_adjoint else "USE_NEEDED")
    if not all(x.floats for x in (*flags, *writer.numbers)):
        raise UnsupportedError("a field or a Variable is chosen by a loop's counter")
    lines = [
        f"use_field(uses, &{writer.text(field)}, {' | '.join(sorted(own))});"
        for field, own in flags.items()
    ]
    return lines + [f"use_number(uses, &{writer.text(x)[8:]});" for x in writer.numbers]


def functions(shared: Shared) -> str:
    """A function that is not inlined, and its transpose."""
    block, seeds, found = shared_transposed(shared)
    outputs, lines = [*shared.outputs.values()], []
    own = [f"const {TYPES[x.kind]} {x.detail}" for x in shared.parameters]
    more = [f"const void *adjoint_{x.detail}" for x in shared.parameters if x.kind == "field"]
    more += [f"real {x.detail}" for x in seeds]
    for suffix, parameters, body in (
        ("", own, Writer().body(pruned(shared.graph.block, {*outputs}), outputs)),
        ("_transpose", own + more, Writer().body(block, found)),
    ):
        lines += [f"SHARED({shared.name}{suffix}, {', '.join(parameters)}) {{"]
        lines += [*_indented(["UNPACK_CELL;", *body]), "}", ""]
    return "\n".join(lines)


def kernel(name: str, arguments: str, forward: list[Builder], copies: list[Any]) -> tuple[str, str]:
    """The transpose, whose second copy is for inner cells, and the function that lists its uses."""
    writer = Writer()
    lines, *inner = map(writer.body, copies)
    for own in inner:
        lines = [
            f"if ({' && '.join(forward[-1].conditions)}) {{",
            *_indented(own),
            "} else {",
            *_indented(lines),
            "}",
        ]
    uses = _uses(forward[0], copies[0], writer)
    return (
        "\n".join([f"TRANSPOSE({name}, {arguments}) {{", *_indented(lines), "}", ""]),
        "\n".join([f"USES({name}) {{", *_indented([f"USES_OF({arguments});", *uses]), "}", ""]),
    )
