"""What a worker does for one point."""

import os
import pickle
import traceback
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

from .._identity.recipe import Recipe
from .generators import Streams
from .reads import watching
from .records import Point, Record, to_record
from .relay import catching


class Task(NamedTuple):
    """`named` are the files that the function names; None if no folder needs to know its files.

    A `runner` is called in place of the function, with that and the point's name.
    """

    name: str
    streams: Streams
    named: list[str] | None
    runner: Callable[..., Any] | None
    has_caches: bool = False


# The sweep for which each cached function of this process was last emptied.
_EMPTIED = weakref.WeakKeyDictionary[Any, str]()


def _empty_caches(held: Any, sweep: str) -> None:
    """Once in a sweep, so that its points are seen to read the files behind them."""
    for cache in Recipe(held, reads_arrays=False).caches:
        if _EMPTIED.get(cache) != sweep:
            cache.cache_clear()
            _EMPTIED[cache] = sweep


def failure(error: BaseException) -> Record:
    return Record({}, " ".join("".join(traceback.format_exception_only(error)).split()))


def files_named_by(point: Point) -> list[str]:
    return Recipe([*point.values()], reads_arrays=False).files(is_read=True)


def run_point(function: Any, point: Any, task: Task) -> Record:
    """Bytes are from cloudpickle, which can send a notebook's functions."""
    folder, files, notices = os.getcwd(), {}, []
    try:
        if isinstance(function, bytes):
            function, point = pickle.loads(function), pickle.loads(point)
        if task.has_caches:
            _empty_caches([function, point], task.streams.sweep)
        with ExitStack() as stack:
            stack.enter_context(task.streams.seeded(function, point, task.name))
            notices = stack.enter_context(catching())
            if task.named is not None:
                files = stack.enter_context(watching(task.named + files_named_by(point)))
            result = task.runner(function, task.name, **point) if task.runner else function(**point)
            record = to_record(result, point)
    except (Exception, SystemExit) as error:
        record = failure(error)
    record.notices, record.origin = notices, {"folder": folder, "files": files}
    return record


def digest_in_worker(packed: bytes) -> str:
    return Recipe(pickle.loads(packed)).digest
