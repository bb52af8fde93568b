"""A function's instructions without its layout, and how it uses each variable.

Line numbers, comments, docstrings and the names of variables leave no trace. Nor does the way in
which Python calls a method, which depends on whether the same file or cell imported its owner.
"""

import bisect
import dataclasses
import dis
import enum
import inspect
import types
from typing import Any, NamedTuple

IDLE = (
    "NOP",
    "NOT_TAKEN",
    "RESUME",
    "EXTENDED_ARG",
    "PUSH_NULL",
    "PRECALL",
    "COPY_FREE_VARS",
    "MAKE_CELL",
    "LOAD_CLOSURE",
)
SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR", "LOAD_SMALL_INT": "LOAD_CONST"}
# Methods that tell nothing of what a container holds, even if their result is kept.
ADDERS = ("append", "extend", "write")
TRUTH_TESTS = ("TO_BOOL", "IF_TRUE to", "IF_FALSE to")
# The methods and the functions that go through a dict in its order.
ITERATORS = ("items", "keys", "values", "iter", "list", "tuple", "zip", "enumerate")
WRITERS = ("write", "save", "dump", "to_csv", "to_netcdf", "unlink", "touch")
WRITING_MODES = {mode + rest for mode in "wax" for rest in ("", "b", "t", "+", "b+")}

# A variable's scope and name, and the steps from it.
Place = tuple[Any, ...]


class Role(enum.Enum):
    READ = enum.auto()
    # It is a log, a counter or a cache, or the use only assigns to it.
    SCRATCH = enum.auto()
    # The function fills it if it is missing.
    FILLED = enum.auto()
    # The last step of the path is a method, whose result is thrown away.
    TOLD = enum.auto()


class Op(NamedTuple):
    name: str
    arg: Any
    # On the stack's height.
    effect: int
    offset: int
    line: int | None


class Step(NamedTuple):
    """An attribute, or an item whose key is a constant."""

    key: Any
    is_item: bool = False


@dataclasses.dataclass
class Use:
    """`scope` is "global", "closure", "argument" or "local"."""

    scope: str
    name: str
    path: tuple[Step, ...]
    line: int | None
    role: Role = Role.READ
    # What is assigned to, or asked for, if that is one step further.
    target: tuple[Step, ...] = ()
    # How many steps lead to the counter or the cache, if not all do.
    depth: int | None = None
    is_iterated: bool = False

    @property
    def place(self) -> Place:
        return (self.scope, self.name, *self.path)

    @property
    def changed(self) -> tuple[Step, ...]:
        """The steps to what the role is said of."""
        steps = self.path + self.target
        return steps[:-1] if self.role is Role.TOLD else steps[: self.depth]


def arguments(code: types.CodeType) -> tuple[str, ...]:
    starred = (code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)).bit_count()
    return code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + starred]


def _ops(code: types.CodeType) -> list[Op]:
    ops, skipped = [], 0
    for own in dis.get_instructions(code):
        name, arg = SYNONYMS.get(own.opname, own.opname), own.argval
        name = name.replace("_BORROW", "").replace("FAST_CHECK", "FAST")
        effect = dis.stack_effect(own.opcode, own.arg, jump=False)
        line = own.positions.lineno if own.positions else None
        if name in IDLE:
            skipped += effect
            continue
        if own.opcode in dis.hasconst:
            arg = code.co_consts[own.arg or 0]
        elif own.opcode in dis.hasjrel:
            name = f"{name} to"
        elif name == "BINARY_OP":
            name, arg = ("BINARY_SUBSCR", None) if own.argrepr == "[]" else (name, own.argrepr)
        elif not isinstance(arg, str | int | tuple | None):
            arg = own.arg
        parts = [(name, arg, effect)]
        # From Python 3.13, two such instructions on one line are fused.
        if name.count("_FAST") == 2:
            halves = [f"{half.strip('_')}_FAST" for half in name.split("_FAST")[:2]]
            parts = [(n, a, 1 if n == "LOAD_FAST" else -1) for n, a in zip(halves, arg)]
        for name, arg, effect in parts:
            ops.append(Op(name, arg, effect + skipped, own.offset, line))
            skipped = 0
    return ops


def _consumer(ops: list[Op], start: int, depth: int) -> tuple[int, int]:
    """The instruction that takes a value off the stack, and how many values lay above that."""
    for k in range(start, len(ops) - 1):
        if depth + ops[k].effect <= 0 or ops[k].name.endswith(" to"):
            return k, depth
        depth += ops[k].effect
    return len(ops) - 1, depth


def _adds_one(ops: list[Op]) -> bool:
    """Whether that is the last thing that they compute."""
    *_, one, last = [
        None,
        None,
        *(op[:2] for op in ops if not op.name.startswith(("SWAP", "STORE"))),
    ]
    return one == ("LOAD_CONST", 1) and last in (("BINARY_OP", "+"), ("BINARY_OP", "+="))


class _Habits:
    """What a function does with each place, which shows its counters and caches."""

    def __init__(self) -> None:
        self.assigned: set[Place] = set()
        self.counted: set[Place] = set()
        # For being None, or missing.
        self.tested: set[Place] = set()
        # The containers that it stores in, and that it searches, by a key that it computes.
        self.stored: set[Place] = set()
        self.searched: set[Place] = set()
        self.look_ups: list[tuple[Use, Place]] = []
        # The lists that it appends to, and the uses that ask only how long one is.
        self.logs: set[Place] = set()
        self.lengths: list[Use] = []

    def note(self, use: Use, ops: list[Op], first: int, start: int, depth: int) -> None:
        """`ops[first:start]` load it, and leave `depth` values above it."""
        end, above = _consumer(ops, start, depth)
        last, key = ops[end], ops[start]
        if self._is_store(use, ops[start : end + 2], above):
            use.role = Role.SCRATCH
            if use.target or last.name == "BINARY_OP":
                is_counter = _adds_one(ops[start : end + 1])
                kept = self.counted if is_counter else self.assigned
                kept.add(use.place + use.target)
            else:
                self.stored.add(use.place)
        elif last.name == "CONTAINS_OP" and end == start:
            if ops[first - 1].name == "LOAD_CONST":
                use.target = (Step(ops[first - 1].arg, True),)
                self.tested.add(use.place + use.target)
            else:
                self.searched.add(use.place)
                self.look_ups.append((use, use.place))
        elif last.name == "BINARY_SUBSCR" and above == 1:
            self.look_ups.append((use, use.place))
            if ops[end + 1][:2] == ("LOAD_ATTR", "append"):
                use.role = Role.SCRATCH
        elif last.name.endswith("NONE to") or (last.name == "IS_OP" and key.arg is None):
            self.tested.add(use.place)
        elif end == start and (ops[first - 1].arg == "len" or last.name.endswith(TRUTH_TESTS)):
            self.lengths.append(use)
        elif last.name.startswith("CALL") and above + last.effect >= -1 and use.path:
            self._note_call(use, key, is_dropped=ops[end + 1].name == "POP_TOP")

    def _is_store(self, use: Use, ops: list[Op], above: int) -> bool:
        """`ops` follow the load, up to the one after that which takes the value."""
        if len(ops) < 2:
            return False
        key, last = ops[0], ops[-2]
        is_update = len(ops) > 2 and ops[-3].name == "SWAP"
        if last.name == "STORE_ATTR" and above == is_update:
            use.target = (Step(last.arg),)
            return True
        if last.name in ("STORE_SUBSCR", "DELETE_SUBSCR") and above == 1 + is_update:
            if key.name == "LOAD_CONST" and (ops[1] is last or ops[1].name == "COPY"):
                use.target = (Step(key.arg, True),)
            return True
        is_sum = last.name == "BINARY_OP" and above == 1
        is_outer = use.scope in ("global", "closure") and not use.path
        return is_sum and is_outer and ops[-1].name.startswith("STORE") and ops[-1].arg == use.name

    def _note_call(self, use: Use, first_argument: Op, is_dropped: bool) -> None:
        method, is_item = use.path[-1]
        if is_item:
            return
        if method in ("get", "setdefault") and first_argument.name != "LOAD_CONST":
            self.searched.add(use.place[:-1])
            self.look_ups.append((use, use.place[:-1]))
            self.stored |= {use.place[:-1]} if method == "setdefault" else set()
        elif is_dropped or method in ADDERS:
            use.role = Role.TOLD
            self.logs |= {use.place[:-1]} if method == "append" else set()

    def settle(self, uses: list[Use]) -> None:
        tries = any(use.name == "KeyError" for use in uses)
        for use, place in self.look_ups:
            if place in self.stored and (tries or place in self.searched):
                use.role, use.depth = Role.SCRATCH, len(place) - 2
        for use in self.lengths:
            use.role = Role.SCRATCH if use.place in self.logs else use.role
        # The last entry of a log is the function's own too.
        self.counted |= {(*place, Step(-1, True)) for place in self.logs}
        filled = self.tested & self.assigned
        for use in uses:
            place = use.place + use.target
            for k in range(2, len(place) + 1) if use.role is Role.READ else ():
                if place[:k] in self.counted or place[:k] in filled:
                    use.role = Role.SCRATCH if place[:k] in self.counted else Role.FILLED
                    use.depth = k - 2


class Listing:
    """Of a function's code, and of the code within it.

    In `rows`, a `Use` stands for the loading of a variable and of the path from it.
    """

    def __init__(self, code: types.CodeType) -> None:
        self.uses: list[Use] = []
        self.constants: list[Op] = []
        # The attributes of what it computes, which no `Use` has.
        self.attributes: list[Op] = []
        # The modules that it imports as it runs, each with its level and the names that it takes.
        self.imports: list[tuple[str, int, tuple[str, ...]]] = []
        # The lines that seem to write a file.
        self.output_lines: set[int | None] = set()
        self._numbers: dict[str, int] = {}
        self._habits = _Habits()
        scopes = dict.fromkeys(arguments(code), "argument")
        self.rows = self._rows(code, scopes | dict.fromkeys(code.co_freevars, "closure"))
        self._habits.settle(self.uses)

    def number(self, name: str) -> int:
        return self._numbers.setdefault(name, len(self._numbers))

    def _rows(self, code: types.CodeType, scopes: dict[str, str]) -> list[Any]:
        ops, names = _ops(code), arguments(code)
        # The name of a lone argument cannot change a result.
        kinds = (code.co_argcount, code.co_kwonlyargcount, code.co_flags & inspect.CO_VARARGS)
        head = [kinds, names * (len(names) > 1), [self.number(name) for name in names]]
        rows: list[Any] = []
        offsets, k = [], 0
        while k < len(ops):
            offsets.append(ops[k].offset)
            row, k = self._row(ops, k, scopes)
            rows.append(row)
        for k, row in enumerate(rows):
            if isinstance(row, list) and row[0].endswith(" to"):
                rows[k] = [row[0], bisect.bisect_left(offsets, row[1])]
        handlers = [
            [bisect.bisect_left(offsets, place) for place in (own.start, own.end, own.target)]
            for own in dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
        ]
        self._note_outputs(ops)
        return [head, handlers, *rows]

    def _note_outputs(self, ops: list[Op]) -> None:
        words = [op for op in ops if isinstance(op.arg, str)]
        modes = {op.line for op in words if op.name == "LOAD_CONST" and op.arg in WRITING_MODES}
        for op in words:
            is_opened = op.arg in ("open", "File") and op.line in modes
            if op.name in ("LOAD_ATTR", "LOAD_GLOBAL") and (
                op.arg.startswith(WRITERS) or is_opened
            ):
                self.output_lines.add(op.line)

    def _row(self, ops: list[Op], k: int, scopes: dict[str, str]) -> tuple[Any, int]:
        name, arg = ops[k][:2]
        verb, _, kind = name.partition("_")
        if isinstance(arg, types.CodeType):
            inner = {own: scopes[own] for own in arg.co_freevars if own in scopes}
            return ("code", self._rows(arg, inner)), k + 1
        if name == "IMPORT_NAME":
            self.imports.append((arg, ops[k - 2].arg, ops[k - 1].arg or ()))
        if name == "LOAD_ATTR":
            self.attributes.append(ops[k])
        if name == "LOAD_CONST":
            if ops[k + 1].arg == "__firstlineno__":
                return ["first line"], k + 1
            self.constants.append(ops[k])
            return ops[k], k + 1
        if kind.startswith(("FAST", "DEREF", "CLASSDEREF", "GLOBAL")) or name == "LOAD_NAME":
            scope = "global" if kind in ("GLOBAL", "NAME") else scopes.get(arg, "local")
            if verb == "LOAD":
                return self._use(ops, k, scope)
            self._habits.assigned.add((scope, arg))
            return [verb, arg if scope == "global" else self.number(arg)], k + 1
        return [name, repr(arg) if isinstance(arg, tuple) else arg], k + 1

    def _use(self, ops: list[Op], first: int, scope: str) -> tuple[Use, int]:
        path, k, depth = [], first + 1, 0
        while True:
            if ops[k].name == "LOAD_ATTR":
                path.append(Step(ops[k].arg))
                depth, k = ops[k].effect, k + 1
            elif ops[k].name == "LOAD_CONST" and ops[k + 1].name == "BINARY_SUBSCR":
                path.append(Step(ops[k].arg, True))
                k += 2
            else:
                break
        use = Use(scope, ops[first].arg, tuple(path), ops[first].line)
        is_walked = ops[k - 1].arg in ITERATORS or ops[first - 1].arg in ITERATORS
        use.is_iterated = is_walked or ops[k].name == "GET_ITER"
        if scope in ("local", "argument"):
            self.number(use.name)
        self.uses.append(use)
        self._habits.note(use, ops, first, k, depth)
        return use, k
