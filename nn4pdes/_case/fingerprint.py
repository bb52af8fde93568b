"""Whether a stored run is of a given case."""

from .._errors import CaseError
from .case import Case, as_formerly
from .parts import FORMER_METHOD
from .schema import Entries, to_table


def fingerprint(case: Case) -> Entries:
    """The case as a table. What has no form there is only named."""
    return to_table(case, lambda key: {"omitted": type(getattr(case, key)).__name__})


def same_case(given: Case, stored: Entries, may_be_former: bool, refusal: str) -> Case:
    """`given` as the stored run understood it; or an error that names the first difference."""
    if may_be_former and stored.get("scheme", {}).get("method") == FORMER_METHOD:
        given = as_formerly(given)
    own = fingerprint(given)
    for key in sorted((own.keys() | stored.keys()) - {"version"}):
        pair = own.get(key), stored.get(key)
        if pair[0] != pair[1] and not all(isinstance(t, dict) and "omitted" in t for t in pair):
            raise CaseError(f"{refusal}: its case has another {key}")
    return given
