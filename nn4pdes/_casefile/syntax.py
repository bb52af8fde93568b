"""TOML as people type it, in a file or on the command line."""

import re
import tomllib
from typing import Any

from .._base.text import decoded
from .._errors import CaseError
from .schema import MOST_NESTING, Entries

# A string or a comment.
_TEXT = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#.*')
_NUMBER = r"(?<![\w.])(?P<number>(?:\d++\.?+\d*+|\.\d++)(?:[eEdD][-+]?\d++)?+)(?![\w.])"


def _tidied(match: re.Match[str]) -> str:
    """Outside strings and comments, forgives a capital in true or false, and a no-break space."""
    return match[0].lower() if match["truth"] else " " if match["space"] else match[0]


def parse(text: str) -> Entries:
    """The parser is slow on a long dotted key, so that is refused first."""
    bare = _TEXT.sub("", text)
    if any(run.count(".") > MOST_NESTING for run in re.split(r"[,=\n]", bare)):
        raise CaseError(f"it is nested more than {MOST_NESTING} deep")
    text = re.sub(_TEXT.pattern + r"|\b(?P<truth>(?i:true|false))\b|(?P<space>\xa0)", _tidied, text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise CaseError(f"it is nested more than {MOST_NESTING} deep") from None
    except ValueError as error:
        raise CaseError(f"it is not valid TOML: {error}") from None


def parse_file(data: bytes) -> Entries:
    text = decoded(data)
    # A comment in some other code page does no harm.
    for number, line in enumerate(text.split("\n"), 1):
        if "\ufffd" in line and "\ufffd" in _TEXT.sub(lambda m: m[0] * (m[0][0] != "#"), line):
            raise CaseError(f"line {number} is not UTF-8 or UTF-16 text: save the file as UTF-8")
    return parse(text)


def _as_toml(match: re.Match[str]) -> str:
    if not (number := match["number"]):
        return {"(": "[", ")": "]", "\N{MINUS SIGN}": "-"}.get(match[0], match[0])
    if number.isdecimal():
        return number.lstrip("0") or "0"
    return repr(float(number.lower().replace("d", "e")))


def parse_value(text: str) -> Any:
    """A TOML value, in which numbers and lists may be as in Python. Anything else is a string."""
    loose = re.sub(f"{_TEXT.pattern}|{_NUMBER}|[()\N{MINUS SIGN}]", _as_toml, text)
    if re.fullmatch(r"\d++(?:\s*+[xX×]\s*+\d++){1,2}", text) and not text.startswith("0"):
        loose = re.sub(r"[xX×]", ",", text)
    for trial in (text, loose, *[f"[{loose}]"] * ("," in loose)):
        try:
            (value,) = parse(f"value = {trial}").values()
            return value
        except ValueError:
            continue
    return text
