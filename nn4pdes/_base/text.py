"""Files as editors and exporters save them: compressed or not, and in their encodings."""

import importlib
import io
import re
import stat
import zlib
from pathlib import Path

from .._errors import CaseError

# Left to choose among all code pages, the detector takes a short heading for Thai or Chinese.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
# How a compressed file begins, what it is called, and the module that reads it, if one does.
PACKINGS = (
    (rb"\x1f\x8b\x08", "gzipped", "gzip"),
    (rb"BZh[1-9]1AY&SY", "compressed with bzip2", "bz2"),
    (rb"\xfd7zXZ\x00", "compressed with xz", "lzma"),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", None),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", None),
    (rb"Rar!\x1a\x07", "a RAR archive", None),
)
UNPACKED_AT_ONCE = 1 << 24


def decoded(data: bytes) -> str:
    """With any line ends. Bytes that are not of its encoding become U+FFFD."""
    import chardet

    encoding = chardet.detect(data, include_encodings=ENCODINGS)["encoding"] or "cp1252"
    return io.TextIOWrapper(io.BytesIO(data), encoding, "replace").read()


def unpacked(path: Path, most_bytes: int) -> bytes:
    """What a file holds, or what was packed into it. An error's text follows the file's name."""
    too_large = CaseError(f"is larger than the limit of {most_bytes >> 20:,} MiB, unpacked")
    if not stat.S_ISREG((status := path.stat()).st_mode):
        raise CaseError("is not a regular file")
    if status.st_size > most_bytes:
        raise too_large
    with path.open("rb") as file:
        if not (found := [own for own in PACKINGS if re.match(own[0], file.peek())]):
            return file.read()
        _, packing, module = found[0]
        try:
            # Python may be built without bz2 or lzma.
            reader = importlib.import_module(module) if module else None
        except ImportError:
            reader = None
        if reader is None:
            raise CaseError(f"is {packing}, which cannot be read here: unpack it first")
        try:
            with reader.open(file) as packed:
                # It is measured first, so that one past the limit takes no memory.
                while packed.read(UNPACKED_AT_ONCE):
                    if packed.tell() > most_bytes:
                        raise too_large
                packed.seek(0)
                return packed.read()
        except (EOFError, OSError, getattr(reader, "LZMAError", zlib.error)) as error:
            raise CaseError(f"is {packing}, and is damaged or cut off: {error}") from None
