"""Carries a point's warnings to the caller, whose filters then decide."""

import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

# A point that warns at every step keeps only its first warnings.
MOST_WARNINGS = 100


class Notice(NamedTuple):
    """`kinds` names the category and its bases. A folder can hold these, and no class."""

    text: str
    kinds: tuple[str, ...]
    file: str
    line: int
    module: str


def _name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__name__}"


_NOTICES: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


class _Catcher:
    """Python has one set of filters for all threads, so the points of a process share a block."""

    def __init__(self) -> None:
        self.lock, self.count, self.block = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if self.count == 0:
                self.block.enter_context(warnings.catch_warnings(action="always"))
                self.show_other, warnings.showwarning = warnings.showwarning, self.show
            self.count += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.count -= 1
            if self.count == 0:
                self.block.close()

    def show(
        self,
        message: Any,
        category: Any,
        filename: str,
        lineno: int,
        file: Any = None,
        line: Any = None,
    ) -> None:
        if (notices := _NOTICES.get()) is None:
            self.show_other(message, category, filename, lineno, file, line)
            return
        frame = sys._getframe()
        while frame.f_back and frame.f_code.co_filename != filename:
            frame = frame.f_back
        kinds, module = tuple(map(_name, category.__mro__)), str(frame.f_globals.get("__name__"))
        notice = Notice(str(message), kinds, filename, lineno, module)
        if len(notices) < MOST_WARNINGS and notice not in notices:
            notices.append(notice)


_CATCHER = _Catcher()


@contextmanager
def catching() -> Iterator[list[Notice]]:
    """Collects the warnings of this thread."""
    token = _NOTICES.set(notices := list[Notice]())
    try:
        with _CATCHER:
            yield notices
    finally:
        _NOTICES.reset(token)


def _category(kinds: Sequence[str]) -> type[Warning]:
    """The nearest that this process has, and that shows a plain message. Nothing is imported."""
    found: list[type[Warning]] = [Warning]
    for kind in found:
        found += kind.__subclasses__()
    # Of two with one name, the later is from a cell that was run again.
    named = {_name(kind): kind for kind in found if kind.__str__ is Warning.__str__}
    return next((named[name] for name in kinds if name in named), UserWarning)


def pass_on(points: Sequence[Any], notices: Sequence[Sequence[Notice]]) -> None:
    """Gives each warning once, with the points that gave it."""
    places: dict[tuple[Any, ...], tuple[Notice, list[Any]]] = {}
    for point, own in zip(points, notices):
        for key, notice in {notice[:2]: notice for notice in own}.items():
            places.setdefault(key, (notice, []))[1].append(point)
    categories = {kinds: _category(kinds) for kinds in {kinds for _, kinds in places}}
    for (text, kinds, file, line, module), (first, *others) in places.values():
        more = f" and {len(others)} more point{'s' * (len(others) > 1)}" if others else ""
        kind, message = categories[kinds], f"{text} (at {first}{more})"
        # A category may take other arguments than its message.
        warning = kind.__new__(kind, message)
        warning.args = (message,)
        warnings.warn_explicit(warning, kind, file, line, module)
