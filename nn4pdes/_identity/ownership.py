"""Which code is the user's own, which may be edited, and which belongs to a library."""

import ast
import importlib.machinery
import importlib.util
import itertools
import sys
import types
from collections.abc import Iterator
from typing import Any

from .._base.contents import is_installed

# CPython's flag for a class that was not written in Python.
IMMUTABLE_TYPE = 1 << 8


def _is_own_module(module: types.ModuleType) -> bool:
    about = vars(module)
    place = about.get("__file__") or next(iter(about.get("__path__", ())), None)
    if about.get("__name__") == "__main__" or (place is None and about.get("__spec__") is None):
        package = sys.modules.get(about.get("__name__", "").partition(".")[0], module)
        return package is module or _is_own_module(package)
    return isinstance(place, str) and not is_installed(place)


def is_own(value: Any) -> bool:
    """Of a module, a function, a class, or else the class of a value."""
    if isinstance(value, types.ModuleType):
        return _is_own_module(value)
    if isinstance(value, types.FunctionType):
        return not is_installed(str(value.__globals__.get("__file__", value.__code__.co_filename)))
    kind = value if isinstance(value, type) else type(value)
    is_written = not kind.__flags__ & IMMUTABLE_TYPE
    module = sys.modules.get(str(kind.__module__))
    return is_written and (
        module is None or _is_own_module(module) or kind.__module__ == "builtins"
    )


def library_name(value: Any) -> list[str]:
    """It stays the same when a library moves things among its private modules."""
    parts = str(getattr(value, "__module__", None) or "").split(".")
    public = itertools.takewhile(lambda part: not part.startswith("_"), parts[1:])
    return [parts[0], *public, getattr(value, "__qualname__", None) or value.__name__]


def _own_source(name: str) -> importlib.machinery.ModuleSpec | None:
    """Finds a module of the user's without running it, or its packages."""
    top, *rest = name.split(".")
    try:
        spec = importlib.util.find_spec(top)
        for part in rest:
            places = spec and spec.submodule_search_locations
            own = f"{spec.name}.{part}" if spec else part
            spec = importlib.machinery.PathFinder.find_spec(own, places) if places else None
    except (ImportError, ValueError):
        return None
    is_source = spec and spec.origin and spec.origin.endswith(".py")
    return spec if is_source and not is_installed(str(spec and spec.origin)) else None


def _imported(name: str, level: int, taken: Any, package: str | None) -> Iterator[str]:
    """The modules that an import statement may run."""
    try:
        whole = importlib.util.resolve_name("." * level + name, package)
    except ImportError:
        return
    yield from itertools.accumulate(whole.split("."), "{}.{}".format)
    yield from (f"{whole}.{own}" for own in taken)


def imported_sources(name: str, level: int, taken: Any, package: str | None) -> dict[str, str]:
    """The user's modules that an import statement runs, without their comments and layout."""
    waiting, sources = list(_imported(name, level, taken, package)), {}
    for own in waiting:
        if own in sources or (spec := _own_source(own)) is None:
            continue
        try:
            with open(str(spec.origin), "rb") as file:
                tree = ast.parse(file.read())
        except (OSError, SyntaxError, ValueError):
            continue
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                waiting += [m for alias in node.names for m in _imported(alias.name, 0, (), None)]
            elif isinstance(node, ast.ImportFrom):
                names = [alias.name for alias in node.names]
                waiting += _imported(node.module or "", node.level, names, spec.parent)
            elif isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef):
                node.body = node.body[ast.get_docstring(node) is not None :]
        sources[own] = ast.dump(tree)
    return sources
