"""What the full runs leave in build/validation, for the report."""

import json
from pathlib import Path

from .flows import Result

FOLDER = Path(__file__).parent.parent / "build" / "validation"


def record(method: str, name: str, result: Result) -> Result:
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / f"{method}.{name}.json").write_text(json.dumps(result))
    return result


def results(method: str, pattern: str) -> list[Result]:
    paths = sorted(FOLDER.glob(f"{method}.{pattern}.json"))
    return [json.loads(path.read_text()) for path in paths]
