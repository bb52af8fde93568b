"""The chain rule, from the end of a kernel to its start. A value's adjoint is the derivative of the
loss with respect to it.

A branch or a loop's turn is computed again just before it is reversed, so nothing is stored.
"""

from collections import Counter
from typing import Any

from .graph import (
    Branch,
    Builder,
    Carried,
    Effect,
    Loop,
    Shared,
    Value,
    like,
    pruned,
    terms_of,
    walk,
)
from .trace import READS

Adjoints = dict[Value, Value]
# As ROW_REACH in tape/transpose_kernels.h.
REACH = 3


def _is_active(x: Any) -> bool:
    return isinstance(x, Value) and x.is_active


class Rows:
    """The adjoints of a block's loads. Those from one row are added to its field together, since a
    processor is slow to load a vector that overlaps one that it has just stored."""

    def __init__(self, build: Builder, block: list[Any]) -> None:
        self.build, self.waiting = build, dict[Any, tuple[Any, Any, dict[int, Value]]]()
        loads = (x for x in block if isinstance(x, Value) and x.op == "load")
        self.left = Counter((x.arguments[0], self._split(x.arguments[1])[0]) for x in loads)

    def _split(self, index: Value) -> tuple[Any, int]:
        terms = terms_of(index)
        shift = terms.pop(None, 0)
        return (frozenset(terms.items()), shift) if abs(shift) <= REACH else (index, 0)

    def add(self, load: Value, given: list[Any], adjoint: Value | None) -> None:
        """`given` is the adjoint field and the index."""
        row, shift = self._split(load.arguments[1])
        key = load.arguments[0], row
        if adjoint is not None:
            start = self.build.binary("-", given[1], shift)
            self.waiting.setdefault(key, (given[0], start, {}))[2][shift] = adjoint
        self.left[key] -= 1
        if not self.left[key] and key in self.waiting:
            self._write(*self.waiting.pop(key))

    def _write(self, field: Value, start: Any, adjoints: dict[int, Value]) -> None:
        if len(adjoints) == 1:
            [(shift, adjoint)] = adjoints.items()
            effect = Effect(
                "load_transpose", (field, self.build.binary("+", start, shift), adjoint)
            )
        else:
            present = sum(1 << (shift + REACH) for shift in adjoints)
            each = [adjoints.get(shift, self.build.real(0)) for shift in range(-REACH, REACH + 1)]
            effect = Effect("ROW_TRANSPOSE", (field, start, present, *each))
        self.build.block.append(effect)

    def finish(self) -> None:
        """Before a write, which may be of what they read."""
        while self.waiting:
            self._write(*self.waiting.popitem()[1])


class Reverser:
    def __init__(self, forward: Builder) -> None:
        self.build, self.copies = Builder(), dict[Value, Any]()
        self.build.floating = forward.floating

    def copy_of(self, x: Any) -> Any:
        return self.copies.get(x, x) if isinstance(x, Value) else x

    # Forward, without the effects

    def repeat(self, block: list[Any]) -> None:
        for part in block:
            if isinstance(part, Value):
                given = map(self.copy_of, part.arguments)
                self.copies[part] = self.build.make(part.op, part.kind, *given, detail=part.detail)
            elif isinstance(part, Branch) and part.results:
                self._repeat_branch(part)
            elif isinstance(part, Loop):
                found = self._repeat_loop(part, self.copy_of(part.end))
                self.copies |= {own.after: x for own, x in zip(part.carried, found)}

    def _repeat_branch(self, old: Branch) -> None:
        new = Branch(self.copy_of(old.test), [], {})
        for block in old.blocks:
            with self.build.inside() as own:
                self.repeat(block)
            new.blocks.append(own)
        for result, pair in old.results.items():
            self.copies[result] = like(result.kind, "result", result)
            new.results[self.copies[result]] = self.copy_of(pair[0]), self.copy_of(pair[1])
        self.build.block.append(new)

    def _repeat_loop(self, old: Loop, end: Any) -> list[Value]:
        """Returns its variables as they are when the counter reaches `end`."""
        for value in (old.counter, *(own.top for own in old.carried)):
            self.copies[value] = like(value.kind, value.op, value)
        with self.build.inside() as block:
            self.repeat(old.block)
        carried = [
            Carried(*map(self.copy_of, (x.before, x.top, x.end)), like(x.top.kind, "after", x.top))
            for x in old.carried
        ]
        first, counter = self.copy_of(old.first), self.copies[old.counter]
        self.build.block.append(Loop(first, end, counter, block, carried))
        return [own.after for own in carried]

    # Backward

    def add(self, adjoints: Adjoints, value: Any, adjoint: Value) -> None:
        if not _is_active(value):
            return
        if value not in adjoints:
            adjoints[value] = adjoint
        elif adjoint.op == "negative":
            adjoints[value] = self.build.binary("-", adjoints[value], adjoint.arguments[0])
        else:
            adjoints[value] = self.build.binary("+", adjoints[value], adjoint)

    def backward(self, block: list[Any], adjoints: Adjoints) -> None:
        """Leaves the adjoints of the values from outside the block. A number's are added up."""
        self.repeat(block)
        rows = Rows(self.build, block)
        for part in reversed(block):
            if any(isinstance(own, Effect) for own in walk([part])):
                rows.finish()
            if isinstance(part, Value) and part.op == "load":
                rows.add(part, self._adjoint_arguments(part.arguments), adjoints.pop(part, None))
            elif isinstance(part, Effect):
                self._effect(part, adjoints)
            elif isinstance(part, Branch):
                self._branch(part, adjoints)
            elif isinstance(part, Loop):
                self._loop(part, adjoints)
            elif part.op == "shared":
                self._shared(
                    part,
                    [x for x in block if isinstance(x, Value) and part in x.arguments],
                    adjoints,
                )
            elif part in adjoints and part.op != "part":
                self._value(part, adjoints.pop(part), adjoints)
        for number in [x for x in adjoints if x.floats]:
            self.build.block.append(Effect("add_adjoint", (number, adjoints.pop(number))))

    def _adjoint_arguments(self, arguments: tuple[Any, ...]) -> list[Any]:
        return [
            self.build.make("adjoint", "field", x)
            if _is_active(x) and x.kind == "field"
            else self.copy_of(x)
            for x in arguments
        ]

    def _effect(self, effect: Effect, adjoints: Adjoints) -> None:
        """A write takes its field's adjoint away, since what was there before has none."""
        *given, value = effect.arguments
        is_store = effect.name.startswith("store")
        if not any(map(_is_active, given if is_store else [value])):
            return
        given = self._adjoint_arguments((*given, *[value] * (effect.name == "note_largest")))
        taken = Value(f"{effect.name}_transpose", "real", tuple(given))
        self.build.block += [taken, Effect("", (taken,))]
        self.add(adjoints, value, taken)

    def _branch(self, old: Branch, adjoints: Adjoints) -> None:
        seeds = {result: adjoints.pop(result) for result in old.results if result in adjoints}
        numbers = {x: adjoints.pop(x) for x in [*adjoints] if x.floats}
        new, ways = Branch(self.copy_of(old.test), [], {}), [dict(adjoints), dict(adjoints)]
        for way, (block, own) in enumerate(zip(old.blocks, ways)):
            with self.build.inside() as made:
                for result, seed in seeds.items():
                    self.add(own, old.results[result][way], seed)
                self.backward(block, own)
            new.blocks.append(made)
        for value in ways[0] | ways[1]:
            adjoints[value] = self.build.merged(new, *(own.get(value, 0) for own in ways))
        adjoints |= numbers
        self.build.block.append(new)

    def _loop(self, old: Loop, adjoints: Adjoints) -> None:
        """The first try finds which values from outside the loop get an adjoint in it."""
        build, carried = self.build, [own for own in old.carried if own.top.is_active]
        first, end = self.copy_of(old.first), self.copy_of(old.end)
        outside: list[Value] = []
        for _ in range(2):
            counter = Value("counter", "int")
            tops = [Value("top", "real") for _ in (*carried, *outside)]
            own = dict(zip(outside, tops[len(carried) :]))
            with build.inside() as block:
                turn = build.binary(
                    "-", build.binary("+", first, end), build.binary("+", counter, 1)
                )
                found = self._repeat_loop(old, turn)
                self.copies |= {x.top: value for x, value in zip(old.carried, found)}
                self.copies[old.counter] = turn
                for x, top in zip(carried, tops):
                    self.add(own, x.end, top)
                self.backward(old.block, own)
            ends = [own.pop(x.top, build.real(0)) for x in carried]
            outside = [*own]
        starts = [adjoints.pop(x, build.real(0)) for x in (*(x.after for x in carried), *outside)]
        lasts = zip(starts, tops, (*ends, *own.values()))
        new = Loop(first, end, counter, block, [Carried(*x, Value("after", "real")) for x in lasts])
        build.block.append(new)
        for value, x in zip((*(x.before for x in carried), *outside), new.carried):
            self.add(adjoints, value, x.after)

    def _shared(self, call: Value, parts: list[Value], adjoints: Adjoints) -> None:
        """Its transpose takes its arguments, its field's adjoint, and those of its outputs."""
        build = self.build
        seeds = {x.arguments[1]: adjoints.pop(x) for x in parts if x in adjoints}
        if not seeds:
            return
        given = [*map(self.copy_of, call.arguments)]
        given += self._adjoint_arguments(tuple(x for x in call.arguments if x.kind == "field"))
        given += [seeds.get(k, build.real(0)) for k in range(len(call.detail.outputs))]
        found = Value("shared_transpose", "several", tuple(given), call.detail)
        build.block += [found, Effect("", (found,))]
        for k, x in enumerate(x for x in call.arguments if x.kind == "real"):
            self.add(adjoints, x, build.make("part", "real", found, k))

    def _value(self, value: Value, adjoint: Value, adjoints: Adjoints) -> None:
        if value.op in READS:
            given = (*self._adjoint_arguments(value.arguments), adjoint)
            self.build.block.append(Effect(f"{value.op}_transpose", given))
            return
        for place, argument in enumerate(value.arguments):
            if _is_active(argument):
                self.add(adjoints, argument, self._partial(value, place, adjoint))

    def _times(self, adjoint: Value, factor: Value) -> Value:
        """An adjoint of 0 stays 0, whatever a lane that was not picked came to."""
        product = self.build.binary("*", adjoint, factor)
        return self._where(adjoint, "!=", 0, product) if factor.is_risky else product

    def _where(self, a: Any, sign: str, b: Any, value: Value, otherwise: Any = 0) -> Value:
        build = self.build
        return build.call("pick", build.binary(sign, a, b), value, build.real(otherwise))

    def _partial(self, value: Value, place: int, adjoint: Value) -> Value:
        """At a kink it is the mean of both sides, as central differences find it. A fraction of
        exactly 0 or 1 can only move inward, and has that side's."""
        build, op, result = self.build, value.op, self.copy_of(value)
        given = [self.copy_of(x) for x in value.arguments]
        own, zero, binary = given[place], build.real(0), build.binary
        if op == "negative" or (op, place) == ("-", 1):
            return build.call("negative", adjoint)
        if op in ("+", "-") or (op, place) == ("multiply_add", 2):
            return adjoint
        if op in ("*", "multiply_add"):
            return self._times(adjoint, given[1 - place])
        if op == "/":
            quotient = self._where(adjoint, "!=", 0, binary("/", adjoint, given[1]))
            return build.call("negative", self._times(quotient, result)) if place else quotient
        if op == "pick":
            return build.call(op, given[0], *((adjoint, zero) if place == 1 else (zero, adjoint)))
        if op in ("minimum", "maximum"):
            tied = self._where(given[0], "==", given[1], binary("*", adjoint, 0.5))
            first = self._where(given[0], "<" if op == "minimum" else ">", given[1], adjoint, tied)
            return binary("-", adjoint, first) if place else first
        if op == "clamp_unit":
            return self._where(own, "==", result, adjoint)
        if op == "magnitude":
            below = self._where(own, "<", 0, build.call("negative", adjoint))
            return self._where(own, ">", 0, adjoint, below)
        if op == "exp_minus_one":
            return self._times(adjoint, binary("+", result, 1))
        if op == "log_one_plus":
            return self._times(adjoint, binary("/", build.real(1), binary("+", own, 1)))
        power = {"square_root": 2, "cube_root": 3}[op]
        rate = binary("*", binary("*", result, result) if power == 3 else result, power)
        return self._where(rate, ">", 0, binary("/", adjoint, rate))


def transposed(forward: Builder) -> list[Any]:
    reverser = Reverser(forward)
    reverser.backward(pruned(forward.block, set()), {})
    return pruned(reverser.build.block, set())


def shared_transposed(shared: Shared) -> tuple[list[Any], list[Value], list[Value]]:
    """The block, the adjoints of the outputs that it starts from, and those of the real inputs."""
    reverser, adjoints = Reverser(shared.graph), Adjoints()
    seeds = [Value("path", "real", detail=f"s{k}") for k in range(len(shared.outputs))]
    for output, seed in zip(shared.outputs.values(), seeds):
        reverser.add(adjoints, output, seed)
    reverser.backward(pruned(shared.graph.block, {*shared.outputs.values()}), adjoints)
    found = [adjoints.get(x, reverser.build.real(0)) for x in shared.parameters if x.kind == "real"]
    return pruned(reverser.build.block, {*found}), seeds, found
