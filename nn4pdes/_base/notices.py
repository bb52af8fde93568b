"""What the user is told while work goes on."""

import importlib.util
import os
import sys
import warnings
from pathlib import Path
from typing import Any


def warn(message: str) -> None:
    """Names the first line outside this package."""
    frame, level, package = sys._getframe(), 1, f"{Path(__file__).parent.parent}{os.sep}"
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def progress_bar(progress: bool | None, total: float, **options: Any) -> Any:
    """By default only where someone is watching, and once the work has taken a moment."""
    in_notebook = "ipykernel" in sys.modules
    is_watched = in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
    if not (is_watched if progress is None else progress):
        return None
    from tqdm import auto, std

    tqdm = auto.tqdm if in_notebook and importlib.util.find_spec("ipywidgets") else std.tqdm
    return tqdm(total=total, delay=0 if progress else 0.25, **options)
