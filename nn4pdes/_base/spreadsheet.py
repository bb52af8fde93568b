"""Text that a spreadsheet must not take for a formula."""

import re

# The first characters that OWASP lists under "CSV injection". Some readers trim spaces first.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def as_text(cell: str) -> str:
    """A CSV cell or heading, after an apostrophe if it starts as a formula does.

    So is each part after a semicolon, where a spreadsheet starts a new cell in many countries.
    A number with a sign is left as it is.
    """
    return ";".join(
        f"'{part}" if _FORMULA.match(part) and not _NUMBER.fullmatch(part) else part
        for part in cell.split(";")
    )
