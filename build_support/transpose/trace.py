"""Runs a kernel on symbols. Calls are inlined, and all that is known when compiling is decided.

A struct is a dict and an array a list, of values or of the slots that hold them.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .graph import Branch, Builder, Carried, Effect, Loop, Shared, Value, kind_of, like
from .parse import Program, Tree, Type, UnsupportedError

# Rotating tanks and fluids that are not Newtonian have no gradients, and so take no room.
ABSENT = re.compile(r"frame\.rotates$|apparent\[\d\]$")
# What lanes.h defines, and the kind of each result.
PURE = dict.fromkeys(["pick", "minimum", "maximum", "magnitude", "multiply_add"], "real")
PURE |= dict.fromkeys(["square_root", "cube_root", "exp_minus_one", "log_one_plus"], "real")
PURE |= {"clamp_unit": "real", "lane_numbers": "real", "first_lanes": "mask", "any": "int"}
PURE |= {"frozen": "real"}
# tape/transpose_kernels.h has the transposes of these. A write's last argument is its value.
READS = ("load", "load_one", "load_split", "correction_of_region")
WRITES = ("store_first", "store_masked", "store_one", "store_split")

# A quicker formula serves where these hold. Only the copy for inner cells has that one.
SHORTCUTS = ("is_uniform", "is_uniform_off_lines", "is_one_fluid", "is_evenly_linked")
# That copy is also only for filters of the default order.
USUAL_REACH = 2
# These stay functions, which halves the time to compile. None may read a Variable.
SHARED = ("column_height", "masked_mass_filter", "masked_gradient", "interface_normal")
SHARED += ("liquid_share", "plane_offset")


class Slot:
    __slots__ = ("depth", "value")

    def __init__(self, value: Any, depth: int) -> None:
        self.value, self.depth = value, depth


class Pointer(list[Any]):
    """To a local variable, which is its one item."""


class Path(NamedTuple):
    """A part of the arguments, the model or the block. Its text has a {} for each index."""

    text: str
    type: Type
    indices: tuple[Value, ...] = ()


class Frame(NamedTuple):
    names: dict[str, Any]
    result: Slot
    returned: Slot
    left: Slot  # by a return or a continue


class Tracer:
    def __init__(self, program: Program, shared: dict[Any, Shared], is_inner: bool = False) -> None:
        self.program, self.shared, self.build = program, shared, Builder()
        self.totals, self.is_inner = 0, is_inner
        self.cell: dict[str, Any] = {"lane_totals": 0, "staged": 0, "is_inner": int(is_inner)}
        for member in ("i", "x", "y", "z", "lanes"):
            self.cell[member] = self.build.make("path", "int", detail=f"c.{member}")
        self.cell |= {own: Path(own, Type(own.title(), True)) for own in ("block", "model")}
        # For each branch or loop that is open, what the slots from outside it held before.
        self.journals: list[dict[Slot, Any]] = []
        self.known: dict[Value, bool] = {}
        self.stores: dict[Value, int] = {}
        self.frame = self._frame({})

    # Variables

    def _slot(self, value: Any) -> Slot:
        return Slot(value, len(self.journals))

    def _frame(self, names: dict[str, Any]) -> Frame:
        return Frame(names, self._slot(None), self._slot(0), self._slot(0))

    def _write(self, place: Any, value: Any) -> None:
        if not isinstance(place, Slot):
            for key in place if isinstance(place, dict) else range(len(place)):
                self._write(place[key], value[key])
            return
        if place.depth < len(self.journals):
            self.journals[-1].setdefault(place, place.value)
        place.value = value

    def _mapped(self, x: Any, function: Callable[[Any], Any]) -> Any:
        if type(x) is dict:
            return {name: self._mapped(own, function) for name, own in x.items()}
        return [self._mapped(own, function) for own in x] if type(x) is list else function(x)

    def _read(self, x: Any) -> Any:
        if isinstance(x, Slot):
            return x.value
        if not isinstance(x, Path) or x.type.extents or x.type.base in self.program.structs:
            return x
        if ABSENT.search(x.text):
            return 0
        if self.is_inner and x.text.endswith(".reach"):
            self.build.conditions[f"{x.text} == {USUAL_REACH}"] = None
            return USUAL_REACH
        is_double = x.type.base in ("float", "double")
        kind = "field" if x.type.is_pointer else "double" if is_double else "int"
        value = self.build.make("path", kind, *x.indices, detail=x.text)
        value.is_active = kind == "field" and x.type.base != "Fixed"
        return value

    def _initial(self, kind: Type, tree: Tree | None, fill: Any = None) -> Any:
        """What is left out of braces is 0, and anything else None."""
        if tree is not None and tree[0] != "braces":
            return self._mapped(self.place(tree), self._read)
        given, fill = (tree[1], 0) if tree else ([], fill)
        if kind.extents:
            item = kind._replace(extents=kind.extents[1:])
            members = dict.fromkeys(range(self.value(kind.extents[0])), item)
        elif kind.is_pointer or not (members := self.program.structs.get(kind.base, {})):
            return self.build.real(0) if kind.base == "real" and fill == 0 else fill
        found = {
            name: self._initial(own, given[k] if k < len(given) else None, fill)
            for k, (name, own) in enumerate(members.items())
        }
        return [*found.values()] if kind.extents else found

    # Branches and loops

    def _truth(self, x: Any) -> Any:
        if not isinstance(x, Value):
            return int(bool(x))
        if x.kind == "field":
            x = self.build.make("!=", "int", x, 0)
        return int(self.known[x]) if x in self.known else x

    def _learn(self, test: Any, holds: bool) -> None:
        if isinstance(test, Value):
            self.known[test] = holds
            if test.op == "!":
                self._learn(test.arguments[0], not holds)
            elif test.op == "select" and holds and test.arguments[2] == 0:
                for part in test.arguments[:2]:
                    self._learn(part, True)

    def _aside(self, work: Callable[[], Any]) -> tuple[Any, list[Any], dict[Slot, Any]]:
        """Its result, its block and what it wrote, which is then undone."""
        self.journals.append({})
        with self.build.inside() as block:
            result = work()
        written = {}
        for slot, before in self.journals.pop().items():
            written[slot], slot.value = slot.value, before
        return result, block, written

    def _merged(self, branch: Branch, yes: Any, no: Any) -> Any:
        if yes is None and no is None:
            return None
        if isinstance(own := no if yes is None else yes, dict):
            return {k: self._merged(branch, yes and yes[k], no and no[k]) for k in own}
        if type(own) is list:
            return [self._merged(branch, yes and yes[k], no and no[k]) for k in range(len(own))]
        return self.build.merged(branch, 0 if yes is None else yes, 0 if no is None else no)

    def branch(self, test: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        if not isinstance(test := self._truth(test), Value):
            return yes() if test else no()
        known, ways = self.known, []
        for holds, work in ((True, yes), (False, no)):
            self.known = dict(known)
            self._learn(test, holds)
            ways.append(self._aside(work))
        self.known = known
        results, blocks, written = zip(*ways)
        branch = Branch(test, list(blocks), {})
        for slot in written[0] | written[1]:
            self._write(slot, self._merged(branch, *(own.get(slot, slot.value) for own in written)))
        result = self._merged(branch, *results)
        self.build.block += [branch] if branch.results or any(blocks) else []
        return result

    def _unless(self, flag: Slot, work: Callable[[], Any]) -> None:
        self.branch(flag.value, lambda: None, work)

    def _turn(self, body: Tree) -> None:
        self.run(body)
        self._write(self.frame.left, self.frame.returned.value)

    def _unrolled(self, test: Tree, step: Tree, body: Tree) -> None:
        def go_on() -> None:
            self._turn(body)
            self.value(step)
            self._unless(self.frame.returned, lambda: self._unrolled(test, step, body))

        self.branch(self.value(test), go_on, lambda: None)

    def _rolled(self, counter: Slot, end: Any, body: Tree) -> None:
        """The body is traced until it is known which variables one turn hands to the next."""
        first, index = counter.value, Value("counter", "int")
        counter.value, tops, before = index, dict[Slot, Value](), dict[Slot, Any]()
        while True:
            _, block, written = self._aside(lambda: self._turn(body))
            if not (new := [s for s in written if s not in tops and written[s] != s.value]):
                break
            for slot in new:
                before[slot], tops[slot] = slot.value, Value("top", kind_of(written[slot]))
                tops[slot].is_active = tops[slot].is_risky = tops[slot].kind == "real"
                self._write(slot, tops[slot])
        loop = Loop(first, end, index, block, [])
        for slot, top in tops.items():
            loop.carried.append(
                Carried(before[slot], top, written[slot], like(top.kind, "after", top))
            )
            self._write(slot, loop.carried[-1].after)
        self.build.block.append(loop)

    # Statements

    def _sequence(self, statements: list[Tree]) -> None:
        for k, statement in enumerate(statements):
            if self.frame.left.value != 0:
                return self._unless(self.frame.left, lambda k=k: self._rest(statements[k:]))  # type: ignore[misc]
            self.run(statement)

    def _rest(self, statements: list[Tree]) -> None:
        self._write(self.frame.left, 0)
        self._sequence(statements)

    def run(self, tree: Tree) -> None:
        kind, *parts = tree
        frame = self.frame
        if kind == "evaluate":
            self.value(parts[0])
        elif kind == "declare":
            for name, own, initial in parts[0]:
                value = self._initial(own, initial)
                frame.names[name] = value if own.is_constant else self._mapped(value, self._slot)
        elif kind == "if":
            self.branch(
                self.value(parts[0]), lambda: self.run(parts[1]), lambda: self.run(parts[2])
            )
        elif kind == "leave":
            if parts[1]:
                self._write(frame.result, self._initial(Type(""), parts[1]))
            self._write(frame.left, 1)
            self._write(frame.returned, int(parts[0] == "return") or frame.returned.value)
        else:
            self.frame = frame._replace(names=dict(frame.names))
            (self._sequence if kind == "block" else self._loop)(*parts)
            self.frame = frame

    def _loop(self, start: Tree, test: Tree, step: Tree, body: Tree, is_rolled: bool) -> None:
        self.run(start)
        end = self.value(test[3]) if test[0] == "binary" else None
        if not (is_rolled or isinstance(end, Value)):
            return self._unrolled(test, step, body)
        if test[1] not in ("<", "<=") or step[1:] != ("+", test[2], ("number", 1)):
            raise UnsupportedError("a loop that is not unrolled must count up by 1")
        self._rolled(self.place(test[2]), self.build.binary("+", end, int(test[1] == "<=")), body)

    # Expressions

    def value(self, tree: Tree) -> Any:
        return self._read(self.place(tree))

    def place(self, tree: Tree) -> Any:
        kind, *parts = tree
        build = self.build
        if kind == "unsupported":
            raise UnsupportedError(f"`{parts[0]}` is not supported")
        if kind == "name":
            return self._named(parts[0])
        if kind == "number":
            return parts[0]
        if kind == "call":
            return self._call(parts[0], [self.value(own) for own in parts[1]])
        if kind == "binary":
            return build.binary(parts[0], self.value(parts[1]), self.value(parts[2]))
        if kind in ("member", "index"):
            key = parts[1] if kind == "member" else self.value(parts[1])
            return self._part(self.value(parts[0]), key)
        if kind == "pointee":
            pointer = self.value(parts[0])
            return pointer if isinstance(pointer, Path) else pointer[0]
        if kind == "address":
            place = self.place(parts[0])
            return place if isinstance(place, Path) else Pointer([place])
        if kind == "assign":
            value, place = self._initial(Type(""), parts[2]), self.place(parts[1])
            self._write(place, build.binary(parts[0], place.value, value) if parts[0] else value)
            return place
        if kind == "cast":
            return self._cast(parts[0], self._initial(*parts))
        return self._logic(kind, *parts)

    def _logic(self, kind: str, *parts: Any) -> Any:
        if kind == "unary":
            x = self.value(parts[1])
            if parts[0] == "!":
                x = self._truth(x)
                return self.build.make("!", "int", x) if isinstance(x, Value) else 1 - x
            is_real = kind_of(x) == "real"
            return self.build.call("negative", x) if is_real else self.build.binary("-", 0, x)
        test = self.value(parts[0])
        if kind == "choice":
            return self.branch(test, *(lambda x=x: self._initial(Type(""), x) for x in parts[1:]))
        ways = [lambda: self._truth(self.value(parts[1])), lambda: int(kind == "||")]
        return self.branch(test, *(ways if kind == "&&" else ways[::-1]))

    def _named(self, name: str) -> Any:
        if name in self.frame.names:
            return self.frame.names[name]
        if name == "LANES":
            return self.build.make("path", "int", detail=name)
        return self.program.enumerator(name)

    def _cast(self, kind: Type, x: Any) -> Any:
        if kind.base != "scalar" or kind.is_pointer:
            return x
        return self.build.make("scalar", "double", x) if isinstance(x, Value) else float(x)

    def _part(self, whole: Any, key: Any) -> Any:
        if isinstance(whole, Path) and isinstance(key, str):
            text = whole.text + ("->" if whole.type.is_pointer else ".") + key
            return Path(text, self.program.structs[whole.type.base][key], whole.indices)
        if isinstance(whole, Path):
            item = whole.type._replace(extents=whole.type.extents[1:])
            if isinstance(key, Value):
                # Such a read is moved out of the branch that keeps its index within the array.
                index = "{}"
                if key.floats and key.op == "sum":
                    index = f"(size_t){{}} % {self.value(whole.type.extents[0])}"
                return Path(f"{whole.text}[{index}]", item, (*whole.indices, key))
            return Path(f"{whole.text}[{key:d}]", item, whole.indices)
        if isinstance(whole, Value):
            raise UnsupportedError("a field must be read with load or load_one")
        if not isinstance(key, Value):
            return whole[key]
        items = [self.build.real(self._read(x) or 0) for x in whole]
        if any(x.is_active for x in items):
            raise UnsupportedError("an array that has a gradient needs indices that are known")
        return self.build.call("item", key, *items)

    def _plain(self, x: Any) -> Any:
        """A cell, or a pointer to a struct, as the argument of a call that stays one."""
        if isinstance(x, Path):
            return self.build.make("path", "text", detail="&" * ("->" in x.text) + x.text)
        return self.build.make("path", "text", detail="c") if isinstance(x, dict) else x

    def _call(self, name: str, given: list[Any]) -> Any:
        build = self.build
        if name == "splat":
            return build.real(given[0])
        if name in PURE:
            return build.make(name, PURE[name], *given)
        if name == "constant":
            value = build.make(name, "real", *given[0].indices, detail=given[0].text)
            value.is_active = given[0].type.base == "Variable"
            return value
        if name in READS:
            stores = sum(self.stores.get(x, 0) for x in given if isinstance(x, Value))
            value = build.make(name, "real", *map(self._plain, given), detail=stores)
            value.is_active |= name == "correction_of_region"
            return value
        if name in (*WRITES, "add_to_sum", "note_largest", "add_to_regions"):
            return self._effect(name, [*map(self._plain, given)])
        if name in SHORTCUTS:
            field = given[1].detail if isinstance(given[1], Value) else f"&{given[1].text}"
            build.conditions[f"{name}(c, {field})"] = None
            return int(self.is_inner)
        return (self._shared if name in SHARED else self._inlined)(name, given)

    def _leaves(self, x: Any, function: Callable[[Any], Any]) -> Any:
        """Of the arguments of a shared function. The cell is passed as it is."""
        if isinstance(x, dict):
            return None if "lanes" in x else {k: self._leaves(x[k], function) for k in x}
        return type(x)(self._leaves(y, function) for y in x) if isinstance(x, list) else function(x)

    def _shared(self, name: str, given: list[Any]) -> Any:
        """It is traced once for each set of the arguments that are known when compiling."""
        leaves: list[Any] = []
        self._leaves(given, leaves.append)
        values = [self._read(x) for x in leaves]
        key = (name, *(x.kind if isinstance(x, Value) else x for x in values))
        if key not in self.shared:
            own = Tracer(self.program, self.shared)
            self.shared[key] = own._as_function(name, f"{name}_{len(self.shared)}", given)
        shared = self.shared[key]
        passed = [x for x in values if isinstance(x, Value)]
        call = self.build.make("shared", "several", *passed, detail=shared)
        parts = {
            place: self.build.make("part", "real", call, k)
            for k, place in enumerate(shared.outputs)
        }
        for place, part in parts.items():
            part.is_active = part.is_risky = True
            if place is not None:
                self._write(leaves[place], part)
        return parts.get(None)

    def _as_function(self, name: str, own_name: str, given: list[Any]) -> Shared:
        shared, leaves = Shared(own_name, self.build, [], {}), []

        def parameter(x: Any) -> Any:
            value = x.value if isinstance(x, Slot) else x
            if isinstance(value, Value):
                value = Value("path", value.kind, detail=f"p{len(shared.parameters)}")
                value.floats = value.kind not in ("real", "mask")
                value.is_active = value.kind in ("real", "field")
                value.is_risky = True
                shared.parameters.append(value)
            leaves.append((value, self._slot(value) if isinstance(x, Slot) else value))
            return leaves[-1][1]

        result = self._inlined(name, [x or self.cell for x in self._leaves(given, parameter)])
        shared.outputs |= {} if result is None else {None: result}
        shared.outputs |= {
            k: self._read(x) for k, (was, x) in enumerate(leaves) if self._read(x) is not was
        }
        return shared

    def _inlined(self, name: str, given: list[Any]) -> Any:
        function, outer = self.program.function(name), self.frame
        self.frame = frame = self._frame({})
        for (own, kind), x in zip(function.parameters, given):
            if not (kind.extents or kind.is_pointer):
                x = self._mapped(x, self._read) if type(x) is dict else x
                x = self._mapped(x, self._slot) if own in function.changed else x
            frame.names[own] = x
        self._sequence(function.body[1])
        self.frame = outer
        return frame.result.value

    def _effect(self, name: str, given: list[Any]) -> None:
        if name == "add_to_regions":
            for entry, term in enumerate(given.pop()):
                self.build.block.append(Effect(name, (*given, entry, self._read(term))))
        elif name in WRITES:
            field = next(x for x in given if kind_of(x) == "field")
            self.stores[field] = self.stores.get(field, 0) + 1
            self.build.block.append(Effect(name, tuple(given)))
        elif self.totals >> (0 if name == "add_to_sum" else 1 + given[1]) & 1:
            self.build.block.append(Effect(name, tuple(given)))


def trace(
    program: Program, shared: dict[Any, Shared], name: str, totals: int, is_inner: bool
) -> Builder:
    """`totals` has a bit for each that has a gradient: the sum, and the two largest values."""
    tracer = Tracer(program, shared, is_inner)
    tracer.totals = totals
    try:
        tracer._call(name, [tracer.cell, Path("a", program.function(name).parameters[1][1])])
    except UnsupportedError as error:
        raise UnsupportedError(f"the kernel {name}: {error}") from None
    return tracer.build
