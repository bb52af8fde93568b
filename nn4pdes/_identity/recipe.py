"""All that decides what a function does: its code, and the values and other code that it reaches.

The user's own code is followed, and a library's is only named. What a function merely keeps as it
runs, such as a log, a counter or a cache, is left out. In doubt a value counts, since work that is
done again costs less than a stale result.
"""

import builtins
import copyreg
import dataclasses
import functools
import gc
import glob
import hashlib
import inspect
import io
import itertools
import os
import re
import sys
import types
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._base.contents import stamp
from .._geometry.shapes import Region, Shape
from .bytecode import Listing, Op, Role, Use, arguments
from .identity import Identity, hashed
from .members import MISSING, attributes_of, followed, is_idle, is_scratch, words_of
from .members import SCALARS as SCALARS
from .ownership import imported_sources, is_own, library_name
from .seeds import drawn_by, is_generator, process_generators

# Bytecode differs from one of these to the next.
PYTHON = "{}.{}".format(*sys.version_info)
# Stands for a value that decides nothing, or that is not there.
NOTHING = "nothing"
# How the names of functions that read a file begin.
READERS = ("read", "load", "open", "from_", "genfromtxt", "fromfile", "Mesh", "File", "Dataset")
# The functions that ask whether there is one.
FINDERS = ("exists", "isfile", "is_file")
FILE_NAME = re.compile(r"[^*\0\n]*\.[A-Za-z]\w*")
# The end of a name that may be computed, of a file that a library in C opens.
UNSEEN_ENDING = re.compile(
    r"(?:^(?=[._-])|}|%[\d.]*[a-z])([\w-]*\.(h5|hdf5?|nc4?|parquet|feather|db|sqlite3?|vt[a-z]+))$"
)
# A name is looked for in no more of the folders that the function names.
MOST_FOLDERS = 8
# Linux's limit on a path.
MOST_PATH_LENGTH = 4096


class Recipe(Identity):
    """Of a function or any other value.

    Without `reads_arrays` it is quick, and has all but a true digest. Values for which
    `is_state` holds are left out.
    """

    def __init__(
        self,
        value: Any,
        reads_arrays: bool = True,
        is_state: Callable[[Any], bool] = lambda _: False,
    ) -> None:
        super().__init__()
        self._reads_arrays, self._is_state = reads_arrays, is_state
        # The random generators that it reaches. They are no part of the digest.
        self.generators: list[Any] = []
        # Those that it seeds itself.
        self.seeded: list[Any] = []
        # The names of the user's modules in which its code was written.
        self.modules: set[str] = set()
        # Whether a call may use what an earlier one has read.
        self.has_cache = False
        # Its functions with an `lru_cache`, and the values that its cached properties have.
        self.caches: list[Any] = []
        self.cached: list[Any] = []
        self._strings: dict[str, None] = {}
        self._reads_files = self._is_output = False
        # The names of the variables and the attributes that its code uses.
        self._words: set[str] = set()
        self._sequences: list[np.random.SeedSequence] = []
        self._known: dict[int, tuple[Any, Any]] = {}
        # The attributes that its code reads, the others that it changes, and the values of those.
        self._read: set[str] = set()
        self._changed: dict[str, Role] = {}
        self._withheld: list[tuple[str, Any]] = []
        parts = [self.of(value)]
        while wanted := [pair for pair in self._withheld if pair[0] in self._read]:
            self._withheld = [pair for pair in self._withheld if pair[0] not in self._read]
            parts += [[name, self.of(own)] for name, own in wanted]
        self.generators += self._sequences * ("spawn" in self._words)
        self.digest = hashed(parts + self._found_by_name())

    def _found_by_name(self) -> list[Any]:
        """The variables of the environment and the modules that its strings may name."""
        found: list[Any] = []
        for name in filter(re.compile(r"[A-Za-z_][\w.]*").fullmatch, sorted(self._strings)):
            if self._words & {"environ", "getenv"} and name in os.environ:
                found.append([name, os.environ[name]])
            if self._words & {"import_module", "__import__"}:
                found += imported_sources(name, 0, (), None).items()
        return found

    def files(self, is_read: bool = False) -> list[str]:
        """The files that it names, if it seems to read any, or `is_read`."""
        return [*filter(stamp, self._paths())] if is_read or self._reads_files else []

    def _paths(self) -> list[str]:
        names = list(self._strings)
        folders = list(itertools.islice(filter(os.path.isdir, names), MOST_FOLDERS))
        joined = [os.path.join(f, name.lstrip("/")) for f in folders for name in names]
        return [*map(os.path.expanduser, names + joined)]

    def possible_files(self) -> list[str]:
        """Those that it may ask for and miss, and patterns for the names that it may compute."""
        asks = not self._words.isdisjoint(FINDERS)
        found = [*filter(FILE_NAME.fullmatch, self._paths())] if asks else []
        endings = {own[1] for own in map(UNSEEN_ENDING.search, self._strings) if own}
        if endings and (self._reads_files or "connect" in self._words):
            starts = {re.split("[{%]", path)[0] for path in self._paths()}
            folders = {own if os.path.isdir(own) else os.path.dirname(own) for own in starts}
            for folder in sorted(filter(os.path.isdir, folders | {os.curdir})):
                found += [os.path.join(glob.escape(folder), f"*{end}") for end in sorted(endings)]
        return found

    def of(self, value: Any) -> Any:
        if type(value) in SCALARS:
            if type(value) is str and len(value) < MOST_PATH_LENGTH and not self._is_output:
                self._strings[value] = None
            return hex(value) if type(value) is int else repr(value)
        if id(value) not in self._known:
            # The value is kept so that its id is not used again.
            self._known[id(value)] = (value, f"within {len(self.within)}")
            self.within.append(value)
            try:
                found = hashed(self._whole(value))
            except Exception:
                found = type(value).__name__
            self.within.pop()
            self._known[id(value)] = (value, found)
        return self._known[id(value)][1]

    def _whole(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            is_numbers = all(type(item) is float for item in value)
            return [kind.__name__, repr(value) if is_numbers else [*map(self.of, value)]]
        if kind in (set, frozenset):
            return {"set": sorted(map(self.of, value))}
        if kind in (dict, types.MappingProxyType):
            return self.mapping(value)
        if is_generator(value):
            self.generators.append(value)
            return "generator"
        if isinstance(value, np.random.SeedSequence):
            self._sequences.append(value)
        if isinstance(value, io.IOBase) and getattr(value, "mode", "") in ("r", "rb"):
            self._reads_files = True
            self.of(value.name)  # type: ignore[attr-defined]
        if isinstance(value, io.StringIO | io.BytesIO):
            return repr(value.getvalue())
        if self._is_state(value) or isinstance(value, io.IOBase | itertools.count):
            return NOTHING
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        return self._code(value) or self._data(value)

    def mapping(self, value: Mapping[Any, Any]) -> Any:
        pairs = sorted(((self.of(key), own) for key, own in value.items()), key=lambda p: p[0])
        return {"pairs": [[key, self.of(own)] for key, own in pairs]}

    def array(self, value: Any) -> Any:
        if value.dtype.hasobject:
            return self.of(value.tolist())
        found = hashlib.sha256()
        flags: Any = ["external_loop", "buffered", "zerosize_ok"]
        for part in np.nditer(value, flags, order="C") if self._reads_arrays else ():
            found.update(np.asarray(part).tobytes())
        mask = self.of(np.ma.getmaskarray(value)) if np.ma.is_masked(value) else None
        return [str(value.dtype), value.shape, found.hexdigest(), mask]

    def table(self, value: Any) -> Any:
        if not hasattr(value, "detach"):
            return super().table(value)
        # NumPy lacks some of PyTorch's types.
        tensor = value.detach().cpu()
        return [
            str(tensor.dtype),
            (tensor.double() if tensor.is_floating_point() else tensor).numpy(),
        ]

    def shape(self, value: Shape) -> Any:
        return {"Region": self.of(value.f)} if isinstance(value, Region) else super().shape(value)

    def _data(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, np.ndarray | np.generic):
            return self.array(value)
        if isinstance(value, os.PathLike) and not is_own(value):
            return self.of(os.fspath(value))
        if value is os.environ:
            self._words.add("environ")
            return NOTHING
        if not is_own(value):
            if isinstance(value, Shape):
                return self.shape(value)
            if dataclasses.is_dataclass(value):
                return self.fields(value)
            if hasattr(kind, "__array__") or hasattr(kind, "data_vars"):
                return [kind.__name__, self._reads_arrays and self.of(self.table(value))]
        return [self.of(kind), self._reduced(value)]

    def _reduced(self, value: Any) -> Any:
        """What pickling would keep of it. A lock or a connection has nothing."""
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            parts: Any = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            parts = (None, (), dict(attributes_of(value)) if is_own(value) else None)
        if isinstance(parts, str):
            return parts
        _, given, state, items, pairs = (*parts, None, None, None)[:5]
        if is_own(value):
            halves = state if type(state) is tuple else (state,)
            state = [
                self._members(h, type(value)) if type(h) is dict else self.of(h) for h in halves
            ]
        else:
            state = self.of(state)
        return [self.of(given), state, self.of([*(items or ())]), self.of(dict(pairs or ()))]

    def _members(self, members: Mapping[str, Any], kind: type | None = None) -> Any:
        """Those that the code changes are withheld, until some code is seen to read them."""
        found = {}
        for name in sorted(members, key=str):
            value = members[name]
            if isinstance(getattr(kind, str(name), None), functools.cached_property):
                self.has_cache = True
                self.cached.append(value)
            elif is_scratch(self._changed.get(name, Role.READ), value):
                self._withheld.append((name, value))
            else:
                found[str(name)] = self.of(value)
        return found

    def _namespace(self, members: Mapping[str, Any]) -> Any:
        """Of a class or a module. The code comes first, and shows what the rest is for."""
        code = {n: v for n, v in members.items() if hasattr(type(v), "__get__")}
        rest = {n: v for n, v in members.items() if n not in code and not n.startswith("__")}
        for name in ("__dict__", "__weakref__", "__annotate_func__"):
            code.pop(name, None)
        return [self._members(code), self._members(rest)]

    def _module(self, module: types.ModuleType) -> Any:
        if not is_own(module):
            return module.__name__
        self.modules.add(module.__name__)
        return self._namespace(vars(module))

    def _class(self, kind: type) -> Any:
        if not is_own(kind):
            return library_name(kind)
        self.modules.add(kind.__module__)
        return [kind.__name__, self.of(kind.__bases__), self._namespace(vars(kind))]

    def _note_draws(self, function: Any) -> None:
        generator, is_seeded = drawn_by(function) if inspect.isroutine(function) else (None, False)
        if generator is not None:
            self.of(generator)
            self.seeded += [generator] * is_seeded

    def _code(self, value: Any) -> Any:
        """None if it is no kind of function."""
        self._note_draws(value)
        if isinstance(value, types.FunctionType):
            return self.function(value)
        if isinstance(value, functools.partial):
            return self._partial(value)
        if isinstance(value, property):
            return ["property", self.of(value.fget), self.of(value.fset)]
        if isinstance(value, functools.cached_property):
            return ["property", self.of(value.func)]
        if isinstance(value, staticmethod | classmethod):
            return [type(value).__name__, self.of(value.__func__)]
        if isinstance(value, np.vectorize):
            return ["vectorize", self.of(value.pyfunc), self.of(value.otypes)]
        if isinstance(value, np.ufunc) and value.__name__.endswith("(vectorized)"):
            # NumPy shows the function of `frompyfunc` only to the garbage collector.
            return ["ufunc", *map(self.of, filter(callable, gc.get_referents(value)))]
        if inspect.ismethod(value) or inspect.isbuiltin(value):
            owner = value.__self__
            if owner is not None and not inspect.ismodule(owner):
                return [self.of(getattr(value, "__func__", value.__name__)), self.of(owner)]
        if callable(value) and not is_own(value) and "__wrapped__" in attributes_of(value):
            self.has_cache |= hasattr(value, "cache_info")
            self.caches += [value] * hasattr(value, "cache_clear")
            return [type(value).__name__, self.of(value.__wrapped__)]
        if inspect.isroutine(value) and not is_own(value) and hasattr(value, "__name__"):
            return library_name(value)
        return None

    def _partial(self, value: Any) -> Any:
        if not (isinstance(value.func, types.FunctionType) and is_own(value.func)):
            return [self.of(value.func), self.of(value.args), self.of(value.keywords)]
        code = value.func.__code__
        names = code.co_varnames[: code.co_argcount]
        given = dict(zip(names, value.args)) | value.keywords
        rest = self.of(value.args[len(names) :])
        return [self.of(value.func), self._given(Listing(code), given), rest]

    def _given(self, listing: Listing, values: Mapping[str, Any]) -> Any:
        """Values for a function's arguments."""
        found = {}
        for name, value in sorted(values.items()):
            uses = [use for use in listing.uses if use.place[:2] == ("argument", name)]
            is_unused = uses and all(is_idle(use, value) for use in uses)
            found[name] = NOTHING if is_unused else self.of(value)
        return found

    def function(self, value: Any) -> Any:
        code, cells = value.__code__, {}
        for name, cell in zip(code.co_freevars, value.__closure__ or ()):
            with suppress(ValueError):
                cells[name] = cell.cell_contents
        if not is_own(value):
            # A library's decorator or factory holds what the user gave it.
            return [library_name(value), self.of([*cells.values()])]
        self.modules.add(str(value.__globals__.get("__name__")))
        listing, was_output = Listing(code), self._is_output
        self._note_attributes(listing, is_start=code.co_name in ("__init__", "__post_init__"))
        positional = arguments(code)[: code.co_argcount][::-1]
        defaults = dict(zip(positional, (value.__defaults__ or ())[::-1]))
        scopes = {"closure": cells, "global": value.__globals__}
        rows = self._rows(listing.rows, listing, scopes)
        self._is_output = False
        given = self._given(listing, defaults | (value.__kwdefaults__ or {}))
        attributes = {n: v for n, v in vars(value).items() if not n.startswith("__")}
        own = [rows, given, self._members(attributes), self._outside(listing, value.__globals__)]
        self._is_output = was_output
        return own

    def _outside(self, listing: Listing, known: Mapping[str, Any]) -> Any:
        """The modules that it imports as it runs, and the variables that it finds by name."""
        sources: dict[str, str] = {}
        for statement in listing.imports:
            sources |= imported_sources(*statement, known.get("__package__"))
            if "random" in (*statement[0].split("."), *statement[2]):
                self.of(process_generators()["random" if statement[0] == "random" else "numpy"])
        self.has_cache |= bool(sources)
        found: list[Any] = [sources, []]
        if any(use.name in ("globals", "eval") and use.name not in known for use in listing.uses):
            kinds = (*SCALARS, types.FunctionType)
            found.append(
                self.of({n: v for n, v in known.items() if type(v) in kinds and n[0] != "_"})
            )
        return found

    def _note_attributes(self, listing: Listing, is_start: bool) -> None:
        self._read |= {op.arg for op in listing.constants if type(op.arg) is str}
        for use in listing.uses:
            steps = use.path if use.role is Role.READ else use.changed
            names = [step.key for step in steps if not step.is_item]
            if use.role is not Role.READ and names and not steps[-1].is_item:
                name = names.pop()
                if not is_start and self._changed.get(name) is not Role.FILLED:
                    self._changed[name] = use.role
            elif use.role is not Role.READ and names and not is_start:
                self._changed.setdefault(names.pop(), Role.SCRATCH)
            self._read.update(names)
            if "environ" in words_of(use) and use.role is Role.READ:
                self._strings |= {step.key: None for step in use.path if type(step.key) is str}
            self.has_cache |= use.depth is not None
        words = [(word, use.line) for use in listing.uses for word in words_of(use)]
        for word, line in words + [(op.arg, op.line) for op in listing.attributes]:
            self._words.add(word)
            self._reads_files |= word.startswith(READERS) and line not in listing.output_lines

    def _rows(self, rows: list[Any], listing: Listing, scopes: Mapping[str, Any]) -> Any:
        found = []
        for row in rows:
            if isinstance(row, Op | Use):
                self._is_output = row.line in listing.output_lines
            if isinstance(row, Op):
                row = [self.of(row.arg), []]
            elif isinstance(row, Use) and row.scope in scopes:
                row = self._used(row, scopes[row.scope].get(row.name, MISSING))
            elif isinstance(row, Use):
                row = [listing.number(row.name), repr(row.path)]
            elif isinstance(row, tuple):
                row = self._rows(row[1], listing, scopes)
            found.append(row)
        return found

    def _used(self, use: Use, root: Any) -> Any:
        if root is MISSING and use.scope == "global":
            root = vars(builtins).get(use.name, MISSING)
        value, rest = followed(root, use.path)
        is_absent = root is MISSING or use.name in ("__name__", "__file__")
        if is_absent or self._is_state(value) or is_idle(use, root):
            return [NOTHING, repr(use.path)]
        if is_own(root):
            self.modules.add(root.__name__ if inspect.ismodule(root) else root.__module__)
        elif inspect.ismodule(root) and words_of(use)[1:2] != ["argv"]:
            self._note_draws(value)
            # By name, since a library may load its modules only when they are asked for.
            return [root.__name__, repr(use.path)]
        is_ordered = type(value) is dict and use.is_iterated
        return [self.of(value), [*map(repr, rest), *map(self.of, value if is_ordered else ())]]
