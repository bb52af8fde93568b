"""Text that a spreadsheet must not take for a formula."""

import re

# The first characters that OWASP lists under "CSV injection". Some readers trim spaces first.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def as_text(cell: str) -> str:
    """A CSV cell or heading, after an apostrophe if it starts as a formula does.

    A number with a sign is left as it is.
    """
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell
