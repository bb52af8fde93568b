"""Files as editors and exporters save them: gzipped or not, and in their encodings."""

import gzip
import stat
import zlib
from pathlib import Path

from .._errors import CaseError

# Left to choose among all code pages, the detector takes a short heading for Thai or Chinese.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
GZIP_MARK = b"\x1f\x8b\x08"
UNPACKED_AT_ONCE = 1 << 24


def decoded(data: bytes) -> str:
    """With any line ends. Bytes that are not of its encoding become U+FFFD."""
    import chardet

    encoding = chardet.detect(data, include_encodings=ENCODINGS)["encoding"] or "cp1252"
    return data.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")


def unpacked(path: Path, most_bytes: int) -> bytes:
    """What a file holds, or what gzip packed into it. An error's text follows the file's name."""
    too_large = CaseError(f"is larger than the limit of {most_bytes >> 20:,} MiB, unpacked")
    if not stat.S_ISREG((status := path.stat()).st_mode):
        raise CaseError("is not a regular file")
    if status.st_size > most_bytes:
        raise too_large
    with path.open("rb") as file:
        if not file.peek(len(GZIP_MARK)).startswith(GZIP_MARK):
            return file.read()
        try:
            with gzip.open(file) as packed:
                # It is measured first, so that one past the limit takes no memory.
                while packed.read(UNPACKED_AT_ONCE):
                    if packed.tell() > most_bytes:
                        raise too_large
                packed.rewind()
                return packed.read()
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise CaseError(f"is gzipped, and is damaged or cut off: {error}") from None
