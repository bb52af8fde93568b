"""What every layer uses: checks of input, safe files, and notices to the user."""

from .check import Array, Frozen, Vector, choice
from .files import (
    MOST_COPIED_BYTES,
    Claims,
    PathLike,
    as_folder,
    as_path,
    atomic,
    check_version,
    free_names,
    replacing,
    require_folder,
)
from .notices import progress_bar, warn
