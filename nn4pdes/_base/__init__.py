"""What every layer uses: checks of input, safe files, and notices to the user."""

from .check import Array, Vector, choice
from .files import (
    MOST_COPIED_BYTES,
    PathLike,
    as_path,
    atomic,
    check_version,
    replacing,
    require_folder,
)
from .notices import progress_bar, warn
