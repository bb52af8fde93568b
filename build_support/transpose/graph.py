"""A kernel as values that are each set once, within branches and loops."""

import dataclasses
import itertools
import operator
from collections import ChainMap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def _divide(a: Any, b: Any) -> Any:
    return int(a / b) if isinstance(a, int) and isinstance(b, int) else a / b


ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": _divide},
    **{"%": lambda a, b: a - b * _divide(a, b), "<<": operator.lshift, ">>": operator.rshift},
    **{"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne, "&": operator.and_, "|": operator.or_},
}

COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
# These may give infinity or NaN, in lanes that a later pick discards.
RISKY = ("/", "square_root", "log_one_plus", "exp_minus_one")
# Of vectors, only these are made afresh wherever they are needed.
FLOATING = ("splat", "constant", "lane_numbers")
_serials = itertools.count()


class Value:
    """`kind` is real, mask, int, double, field, text or several.

    An argument is a Value or a number. A value that floats is the same all through a kernel, and
    stands in no block. An active one depends on something that has a gradient.
    """

    __slots__ = ("arguments", "detail", "floats", "is_active", "is_risky", "kind", "op", "serial")

    def __init__(
        self, op: str, kind: str, arguments: tuple[Any, ...] = (), detail: Any = None
    ) -> None:
        self.op, self.kind, self.arguments, self.detail = op, kind, arguments, detail
        self.serial, self.floats = next(_serials), False
        given = [x for x in arguments if isinstance(x, Value)]
        self.is_active = kind == "real" and op != "frozen" and any(x.is_active for x in given)
        self.is_risky = op in RISKY or any(x.is_risky and x.kind == "real" for x in given)


@dataclasses.dataclass
class Effect:
    name: str
    arguments: tuple[Any, ...]


@dataclasses.dataclass
class Branch:
    test: Value
    blocks: list[list[Any]]  # if it holds, and if not
    results: dict[Value, tuple[Any, Any]]


@dataclasses.dataclass
class Carried:
    """A variable: before a loop, at the top of a turn, at its end, and after the loop."""

    before: Any
    top: Value
    end: Any
    after: Value


@dataclasses.dataclass
class Loop:
    first: Any
    end: Any
    counter: Value
    block: list[Any]
    carried: list[Carried]


@dataclasses.dataclass(eq=False)
class Shared:
    """A function that is not inlined. Its outputs are at the places of the arguments that it
    writes, and its result at None."""

    name: str
    graph: "Builder"
    parameters: list[Value]
    outputs: dict[int | None, Value]


def kind_of(x: Any) -> str:
    return x.kind if isinstance(x, Value) else "double" if isinstance(x, float) else "int"


def _is_literal(x: Any, number: float) -> bool:
    return isinstance(x, Value) and x.op == "splat" and x.arguments[0] == number


def terms_of(x: Any) -> dict[Any, int]:
    """An integer as multiples of others, and at None a constant."""
    if not isinstance(x, Value):
        return {None: x}
    return dict(zip((*x.arguments, None), x.detail)) if x.op == "sum" else {x: 1}


def like(kind: str, op: str, *sources: Any) -> Value:
    """A value that is one or another of these."""
    value = Value(op, kind, sources)
    value.arguments = ()
    return value


class Builder:
    """Appends to `block`. Equal values are made once."""

    def __init__(self) -> None:
        self.block: list[Any] = []
        self.made: ChainMap[Any, Value] = ChainMap()
        self.floating: dict[Any, Value] = {}
        self.conditions = {"c.is_inner": None}  # in C: all that the copy for inner cells assumes

    @contextmanager
    def inside(self) -> Iterator[list[Any]]:
        outer = self.block, self.made
        self.block, self.made = [], self.made.new_child()
        yield self.block
        self.block, self.made = outer

    def make(self, op: str, kind: str, *arguments: Any, detail: Any = None) -> Value:
        key = (op, kind, arguments, detail)
        floats = (kind not in ("real", "mask", "several") or op in FLOATING) and all(
            x.floats for x in arguments if isinstance(x, Value)
        )
        table = self.floating if floats else self.made
        if (value := table.get(key)) is None:
            value = table[key] = Value(op, kind, arguments, detail)
            value.floats = floats
            self.block += [] if floats else [value]
        return value

    def real(self, x: Any) -> Value:
        if kind_of(x) == "real":
            return x
        return self.make("splat", "real", x if isinstance(x, Value) else float(x))

    def call(self, op: str, *arguments: Any) -> Value:
        return self.make(op, "real", *arguments)

    def binary(self, op: str, a: Any, b: Any) -> Any:
        kinds = {kind_of(a), kind_of(b)}
        if not isinstance(a, Value) and not isinstance(b, Value):
            return ARITHMETIC[op](a, b)
        if "real" in kinds:
            return self._on_reals(op, self.real(a), self.real(b))
        if kinds == {"int"} and op in ("+", "-"):
            terms = terms_of(a)
            for term, count in terms_of(b).items():
                terms[term] = ARITHMETIC[op](terms.get(term, 0), count)
            return self._sum(terms)
        if kinds == {"int"} and op == "*" and not (isinstance(a, Value) and isinstance(b, Value)):
            x, factor = (a, b) if isinstance(a, Value) else (b, a)
            return self._sum({term: factor * count for term, count in terms_of(x).items()})
        kind = "mask" if "mask" in kinds else "double" if "double" in kinds else "int"
        return self.make(op, "int" if op in COMPARISONS else kind, a, b)

    def _on_reals(self, op: str, a: Value, b: Value) -> Value:
        if _is_literal(b, 0 if op in "+-" else 1) and op in "+-*/":
            return a
        if op in "+*" and _is_literal(a, 0 if op == "+" else 1):
            return b
        if op == "*" and (_is_literal(a, 0) or _is_literal(b, 0)):
            return self.real(0)
        return self.make(op, "mask" if op in COMPARISONS else "real", a, b)

    def _sum(self, terms: dict[Any, int]) -> Any:
        """In one form, so that two ways to reach a cell give the same index."""
        constant = int(terms.pop(None, 0))
        used = sorted((x for x in terms if terms[x]), key=lambda x: x.serial)
        detail = (*(terms[x] for x in used), constant)
        if not used or detail == (1, 0):
            return used[0] if used else constant
        return self.make("sum", "int", *used, detail=detail)

    def merged(self, branch: Branch, yes: Any, no: Any) -> Any:
        """What is `yes` after the first block of a branch, and `no` after the second."""
        if yes is no or (not isinstance(yes, Value) and yes == no):
            return yes
        kinds = {kind_of(yes), kind_of(no)}
        kind = next(k for k in ("real", "mask", "field", "double", "int") if k in kinds)
        if kind == "real":
            yes, no = self.real(yes), self.real(no)
        if kind == "int" and (yes, no) == (1, 0):
            return branch.test
        given = [x for x in (branch.test, yes, no) if isinstance(x, Value)]
        if kind not in ("real", "mask") and all(x.floats for x in given):
            return self.make("select", kind, branch.test, yes, no)
        result = like(kind, "result", yes, no)
        branch.results[result] = yes, no
        return result


def _values(*arguments: Any) -> Iterator[Value]:
    return (x for x in arguments if isinstance(x, Value))


def pruned(block: list[Any], needed: set[Value]) -> list[Any]:
    """Only the effects, and what they and `needed` rest on. That is added to `needed`."""
    kept: list[Any] = []
    for part in reversed(block):
        if isinstance(part, Branch):
            results = {value: pair for value, pair in part.results.items() if value in needed}
            needed.update(_values(*itertools.chain(*results.values())))
            part = Branch(part.test, [pruned(own, needed) for own in part.blocks], results)
            reads = [part.test] if results or any(part.blocks) else None
        elif isinstance(part, Loop):
            part = _pruned_loop(part, needed)
            starts = [own.before for own in part.carried]
            reads = [part.first, part.end, *starts] if part.block or starts else None
        else:
            reads = [*part.arguments] if isinstance(part, Effect) or part in needed else None
        if reads is not None:
            needed.update(_values(*reads))
            kept.append(part)
    return kept[::-1]


def _pruned_loop(loop: Loop, needed: set[Value]) -> Loop:
    count = -1
    while count < len(used := [x for x in loop.carried if x.after in needed or x.top in needed]):
        count = len(used)
        needed.update(_values(*(own.end for own in used)))
        block = pruned(loop.block, needed)
    return dataclasses.replace(loop, block=block, carried=used)


def walk(block: list[Any]) -> Iterator[Value | Effect]:
    for part in block:
        if isinstance(part, Branch):
            yield from itertools.chain(*map(walk, part.blocks))
        elif isinstance(part, Loop):
            yield from walk(part.block)
        else:
            yield part
