"""Whether a stored run is of a given case."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base import Array, check
from .._base.contents import content_digest
from .._case.boundaries import Boundary
from .._case.case import Case
from .._case.form import forms
from .._case.parts import shape_of
from .._case.patches import _share
from .._case.signals import is_function
from .._casefile.schema import Entries, to_table
from .._errors import CaseError
from .._geometry.grid import along
from .._geometry.shapes import Region, Shape
from .identity import digest
from .recipe import PYTHON, Recipe
from .seeds import seed_of

# These say how carefully a flow is stepped, and not which flow it is. Errors advise changing them.
STEPPING = ("courant", "dt", "max_dt", "max_iterations", "tolerance")
# The kind of a stored array that may stand for a mesh or a Region.
UNKNOWN = "unknown"
# A function's cover is rounded to this many steps, which the last bits of another machine's
# arithmetic almost never cross.
COVER_STEPS = 2**16
# A case's numbers may come from a solve, as a wavelength does, whose last digits differ between
# machines and releases. The second bound keeps times in epoch seconds apart.
SAME_SHARE, SAME_AT_MOST = 1e-8, 1e-6


def has_function(value: Any) -> bool:
    return (shape := shape_of(value)) is not None and Region in shape._outline.kinds


def cell_sum(shares: Array, window: tuple[slice, ...], shape: tuple[int, ...]) -> int:
    """A hash of values and their places. Those of the windows of a grid add up, modulo 2^64."""
    mixed = np.zeros(shares.shape, np.uint64)
    for axis, span in enumerate(window):
        places = np.arange(span.start, span.stop, dtype=np.uint64)
        mixed = mixed * np.uint64(shape[axis]) + along(places, axis, len(shape))
    mixed = mixed * np.uint64(2 * COVER_STEPS) + np.rint(shares * COVER_STEPS).astype(np.uint64)
    # The finaliser of SplitMix64 (Steele, Lea and Flood, 2014), with Stafford's constants.
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return int(mixed.sum())


def entry(value: object, content: object) -> Entries:
    """What stands in a table for a value that has no form there."""
    kind = "ndarray" if isinstance(value, np.ndarray) else type(value).__name__
    kind = "function" if is_function(value) else kind
    return {"omitted": kind} | ({} if content is None else {"digest": digest(content)})


def _parts(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The functions and shapes within a field of a case, under the keys that its table has."""
    if isinstance(value, Shape) or is_function(value):
        yield key, value
    elif isinstance(value, Mapping):
        for name, item in value.items():
            yield from _parts(f"{key}.{name}", item)
    elif isinstance(value, tuple) and value and isinstance(value[0], Boundary):
        for k, item in enumerate(value):
            yield from _parts(f"{key}.{k}", item)
    elif dataclasses.is_dataclass(value):
        # A profile stands in the table as its array.
        for field in dataclasses.fields(value):
            if field.init and field.name != "profile":
                yield from _parts(f"{key}.{field.name}", getattr(value, field.name))


def _function_entry(function: Any) -> Entries:
    """A simulation that it looks at is the run itself, and no part of the function."""
    recipe = Recipe(function, is_state=lambda value: "_engine" in getattr(value, "__dict__", ()))
    files = [*map(content_digest, recipe.files())]
    content = [recipe.digest, files, [*map(seed_of, recipe.generators)]]
    return entry(function, content) | {"python": PYTHON}


def _region_entry(case: Case, key: str, shape: Shape) -> Entries:
    """On a side, by the faces that it covers. The engine adds the digest of any other."""
    field, *place = key.split(".")
    share = _share(shape, case.grid, place[0]) if field == "boundaries" else None
    return entry(shape, None if share is None else np.rint(share * COVER_STEPS))


def code_contents(case: Case) -> dict[str, Entries]:
    """The entries of the case's functions as they are now, and of the Regions on its sides."""
    found = {}
    for field in forms(case):
        for key, value in _parts(field, getattr(case, field)):
            if is_function(value):
                found[key] = _function_entry(value)
            elif field == "boundaries" and has_function(value):
                found[key] = _region_entry(case, key, value)
    return found


def _digests(own: Entries) -> list[Any]:
    return [own["digest"], *own.get("also", ())] if "digest" in own else []


def joined(first: Entries, second: Entries) -> Entries:
    """An entry that agrees with all that either does."""
    found = list(dict.fromkeys(_digests(first) + _digests(second)))
    return second | {"digest": found[0], "also": found[1:]} if len(found) > 1 else second


def fingerprint(case: Case, contents: dict[str, Entries]) -> Entries:
    """The case as a table. `contents` has the entries that are known, and gets the others.

    That of a Region is known only once it has been laid on the grid. A function may have a state,
    or be steered as the run goes on, so it stands both as it began and as it is now.
    """

    def store(key: str, value: Any) -> Entries:
        if is_function(value):
            now = _function_entry(value)
            return joined(contents.setdefault(key, now), now)
        if key not in contents:
            is_code = has_function(value)
            contents[key] = _region_entry(case, key, value) if is_code else entry(value, value)
        return contents[key]

    return to_table(case, store)


def _pairs(key: str, own: Any, stored: Any) -> Iterator[tuple[str, Any, Any]]:
    """What two tables have at each key. An entry is not taken apart."""
    if isinstance(own, list) and isinstance(stored, list) and len(own) == len(stored):
        for k, pair in enumerate(zip(own, stored)):
            yield from _pairs(f"{key}.{k}", *pair)
    elif isinstance(own, dict) and isinstance(stored, dict) and not _are_entries(own, stored):
        for name in sorted({*own, *stored}.difference(STEPPING if key == "scheme" else ())):
            yield from _pairs(f"{key}.{name}", own.get(name), stored.get(name))
    else:
        yield key, own, stored


def _are_entries(*tables: Any) -> bool:
    return all(isinstance(own, dict) and isinstance(own.get("omitted"), str) for own in tables)


def _agree(own: Any, stored: Any) -> bool:
    if isinstance(own, float) and isinstance(stored, float):
        return own == stored or abs(own - stored) <= min(SAME_SHARE * abs(own), SAME_AT_MOST)
    if not _are_entries(own, stored):
        return own == stored
    kinds = {own["omitted"], stored["omitted"]}
    if "function" in kinds and len(kinds) > 1:
        return False
    is_comparable = UNKNOWN not in kinds or kinds <= {UNKNOWN, "ndarray"}
    ours, theirs = _digests(own), _digests(stored)
    return not (is_comparable and ours and theirs) or any(one in theirs for one in ours)


def _difference(field: str, key: str, own: Any, stored: Any) -> str:
    cause = f"its case has another {field} setting"
    if own is None or stored is None:
        return f"{cause}: only the {'stored' if own is None else 'given'} case has {key}"
    if not any(isinstance(value, dict | list) for value in (own, stored)):
        return f"{cause}: {key} was {check.shown(stored)}, and is now {check.shown(own)}"
    if not (_are_entries(own, stored) and own["omitted"] == stored["omitted"] == "function"):
        return f"{cause}: the content of {key} differs"
    if (python := stored.get("python", PYTHON)) != PYTHON:
        doubt = f"Python {python} ran the function at {key}, and {PYTHON} cannot compare it"
    else:
        doubt = f"the function at {key} has changed, or a value or a file that it reads"
    return f"{cause}: {doubt}. If it does the same, pass reuse=True to Simulation.load"


def require_same_case(
    given: Case,
    contents: dict[str, Entries],
    stored: Entries,
    refusal: str,
    reuse: bool = False,
) -> None:
    """The error names the first difference between `given` and the stored fingerprint.

    With `reuse`, its functions and patches are taken for the stored ones. In any case `contents`
    learns what the stored run knew those by, so that its other files accept them too.
    """
    own, learnt = fingerprint(given, contents), {}
    for field in sorted((own.keys() | stored.keys()) - {"version"}, key=lambda k: (k != "grid", k)):
        for key, ours, theirs in _pairs(field, own.get(field), stored.get(field)):
            kinds = {ours["omitted"], theirs["omitted"]} if _are_entries(ours, theirs) else set()
            is_code = kinds == {"function"} or (kinds and key.endswith(".where"))
            if not (_agree(ours, theirs) or (reuse and is_code)):
                raise CaseError(f"{refusal}: {_difference(field, key, ours, theirs)}")
            if is_code:
                learnt[key] = joined(theirs, contents[key])
    contents |= learnt
