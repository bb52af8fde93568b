"""Sends workers the function that the caller has, also where its modules' files say otherwise."""

import functools
import os
import pickle
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from types import ModuleType
from typing import Any

from .._base import warn
from .._errors import CaseError
from .._identity.recipe import Recipe
from .point import digest_in_worker
from .work import Work

# A file that is older cannot have been edited since it was imported, or only just.
IMPORTED_AT = time.time()


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _reduce_cached(value: Any) -> Any:
    """By name if a worker can import it, and else with an empty cache."""
    import cloudpickle

    home, name = str(value.__module__), getattr(value, "__qualname__", "")
    found = functools.reduce(
        lambda o, n: getattr(o, n, None), name.split("."), sys.modules.get(home)
    )
    if found is value and home not in {"__main__", *cloudpickle.list_registry_pickle_by_value()}:
        return name
    return _cached, (value.__wrapped__, value.cache_parameters()), vars(value)


def _reduce_property(value: Any) -> Any:
    """Python 3.11 keeps a lock in it."""
    return type(value), (value.func,), {"attrname": value.attrname}


REDUCERS = {type(functools.cache(id)): _reduce_cached, functools.cached_property: _reduce_property}


def _with_modules(modules: list[ModuleType], value: Any) -> bytes:
    import cloudpickle

    known = cloudpickle.list_registry_pickle_by_value()
    # A subclass would not do, since a Case calls cloudpickle for its own functions.
    table = cloudpickle.CloudPickler.dispatch_table
    with ExitStack() as stack:
        for kind in REDUCERS.keys() - table.keys():
            table[kind] = REDUCERS[kind]
            stack.callback(table.pop, kind, None)
        for module in modules:
            if module.__name__ not in known:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps(value)
        except (TypeError, pickle.PicklingError) as error:
            raise CaseError(
                f"the function or a parameter holds what cannot be sent to a worker ({error}). "
                "Make that within the function, or pass a ThreadPoolExecutor as the executor"
            ) from error


def packer(work: Work, pool: Executor | None, is_needed: bool) -> Callable[[Any], bytes]:
    """A worker imports a module from its file, and so misses what was assigned to it since, and
    runs an edit that the caller has not loaded. If one of `pool` would, the modules are sent too.
    """
    by_name = partial(_with_modules, [])
    modules = [sys.modules.get(name) for name in sorted(work.modules - {"__main__"})]
    files = {
        m: path for m in modules if m and os.path.isfile(path := vars(m).get("__file__") or "")
    }
    edited = [m.__name__ for m, path in files.items() if os.path.getmtime(path) > IMPORTED_AT]
    if pool is None or not (files if is_needed else edited):
        return by_name

    def digest_there(pack: Callable[[Any], bytes]) -> str | None:
        try:
            return pool.submit(digest_in_worker, pack(work.code)).result()
        except Exception:
            return None

    if (there := digest_there(by_name)) == Recipe(work.code).digest:
        return by_name
    whole = partial(_with_modules, list(files))
    if digest_there(whole) is not None:
        if edited:
            warn(
                f"the sweep runs {', '.join(edited)} as this process has it, which differs from "
                "its file. If you have edited that, reload it"
            )
        return whole
    if there is not None and (edited or work.is_kept):
        warn(
            f"the workers run {', '.join(m.__name__ for m in files)} as its file has it, which "
            "differs from what this process has, and that cannot be pickled"
        )
    return by_name
