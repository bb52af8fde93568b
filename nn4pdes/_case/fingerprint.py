"""Whether a stored run is of a given case."""

from typing import Any

import numpy as np

from .._base import Array
from .._errors import CaseError
from .case import Case, as_formerly
from .grid import along
from .identity import digest
from .parts import FORMER_METHOD, shape_of
from .schema import Entries, to_table
from .shapes import Region
from .signals import is_function

# These say how carefully a flow is stepped, and not which flow it is. Errors advise changing them.
STEPPING = ("courant", "dt", "max_dt", "max_iterations", "tolerance")
# The kind of an array in a checkpoint of version 1, which may stand for a mesh or a Region.
UNKNOWN = "unknown"
# A function's cover is rounded to this many steps, which the last bits of another machine's
# arithmetic almost never cross.
COVER_STEPS = 2**16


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


def fingerprint(case: Case, contents: dict[str, Entries]) -> Entries:
    """The case as a table. `contents` has the entries that are known, and gets the others.

    That of a function is known only once it has been laid on the grid.
    """

    def store(key: str, value: Any) -> Entries:
        if key not in contents:
            is_code = has_function(value) or is_function(value)
            contents[key] = entry(value, None if is_code else value)
        return contents[key]

    return to_table(case, store)


def _agree(key: str, own: Any, stored: Any) -> bool:
    if isinstance(own, list) and isinstance(stored, list) and len(own) == len(stored):
        return all(_agree(key, *pair) for pair in zip(own, stored))
    if not (isinstance(own, dict) and isinstance(stored, dict)):
        return own == stored
    if "omitted" in own and "omitted" in stored:
        kinds = {own["omitted"], str(stored["omitted"])}
        is_comparable = UNKNOWN not in kinds or kinds <= {UNKNOWN, "ndarray"}
        digests = [own.get("digest"), stored.get("digest")]
        return not is_comparable or None in digests or digests[0] == digests[1]
    free = STEPPING if key == "scheme" else ()
    names = {*own, *stored}.difference(free)
    return all(_agree(key, own.get(name), stored.get(name)) for name in names)


def same_case(
    given: Case, contents: dict[str, Entries], stored: Entries, may_be_former: bool, refusal: str
) -> Case:
    """`given` as the stored run understood it; or an error that names the first difference."""
    scheme = stored.get("scheme")
    if may_be_former and isinstance(scheme, dict) and scheme.get("method") == FORMER_METHOD:
        given = as_formerly(given)
    own = fingerprint(given, contents)
    for key in sorted((own.keys() | stored.keys()) - {"version"}, key=lambda k: (k != "grid", k)):
        if not _agree(key, own.get(key), stored.get(key)):
            raise CaseError(f"{refusal}: its case has another {key}")
    return given
