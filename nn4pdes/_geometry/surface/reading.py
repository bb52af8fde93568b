"""Reads STL, OBJ and PLY as exporters write them, and tells a file that was cut off.

trimesh reads any other format. It refuses many files of these three, and drops parts of some.
"""

import io
import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base import Array
from ..._base.text import decoded, unpacked
from ..._errors import CaseError

MOST_BYTES = 1 << 31
STL_HEADER, STL_RECORD = 84, 50
# What exporters that stream their triangles leave as the count.
UNKNOWN_COUNTS = (0, 0xFFFFFFFF)
_LOOP = re.compile(r"loop\s+((?:vertex\s+\S+\s+\S+\s+\S+\s+)+)end ?loop")
_LOOP_START = re.compile(r"loop\s+vertex\s")
_PLY_TYPES = {"char": "i1", "short": "i2", "int": "i4", "float": "f4", "double": "f8"}
_PLY_TYPES |= {f"u{name}": f"u{code[1]}" for name, code in _PLY_TYPES.items() if code[0] == "i"}


class Surface(NamedTuple):
    # Indexed by triangle, corner and axis.
    triangles: Array
    # False if nothing in the file shows that it was written to its end.
    is_whole: bool = True
    # What suggests that it was not.
    doubt: str = ""


def _numbers(words: list[str]) -> Array:
    try:
        return np.array(words, float)
    except ValueError:
        # Decimal commas, and Fortran's exponents.
        return np.array([w.rstrip(",").replace(",", ".").replace("d", "e") for w in words], float)


def _fans(points: Array, corners: Array, counts: Array) -> Array:
    """Polygons as triangles. Where a concave one's overlap, they face both ways and cancel."""
    if len(corners) and not 0 <= corners.min() <= corners.max() < len(points):
        raise CaseError("is damaged or cut off: a face has a vertex that is not in the file")
    starts = np.cumsum(counts) - counts
    first = np.repeat(starts, counts)
    last = np.flatnonzero(np.arange(len(corners)) >= first + 2)
    return points[corners[np.stack([first[last], last - 1, last], 1)]]


def _fitting_order(data: bytes) -> str | None:
    """The byte order in which a binary STL's count is its true one."""
    for order in "<>" if len(data) > STL_HEADER else "":
        if STL_HEADER + STL_RECORD * struct.unpack_from(f"{order}I", data, 80)[0] == len(data):
            return order
    return None


def _records(data: bytes, order: str = "<") -> Array:
    record = np.dtype([("normal", "V12"), ("corners", f"{order}f4", (3, 3)), ("colour", "V2")])
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, record, len(data) // STL_RECORD)["corners"].astype(float)


def _is_filler(data: bytes) -> bool:
    return re.fullmatch(rb"[\0\t\n\r\x1a\x20-\x7e\xff]*", data) is not None


def _binary_stl(data: bytes) -> Surface:
    """Also of several files that were joined."""
    parts: list[Array] = []
    while not (order := _fitting_order(data)):
        if len(data) < STL_HEADER:
            raise CaseError("is cut off in its header, or is not an STL file")
        count, body = struct.unpack_from("<I", data, 80)[0], data[STL_HEADER:]
        held, spare = divmod(len(body), STL_RECORD)
        if count in UNKNOWN_COUNTS:
            if not _is_filler(body[len(body) - spare :]):
                raise CaseError(f"is cut off in triangle {held + 1:,}")
            return Surface(np.concatenate([*parts, _records(body)]), False)
        if held < count:
            raise CaseError(
                f"is cut off, or is no STL file: it has {held:,} of {count:,} triangles"
            )
        data = body[count * STL_RECORD :]
        if len(data) < STL_RECORD or _is_filler(data):
            return Surface(np.concatenate([*parts, _records(body[: count * STL_RECORD])]))
        if spare == 0:  # The count was too small.
            return Surface(np.concatenate([*parts, _records(body)]), False)
        parts.append(_records(body[: count * STL_RECORD]))
    return Surface(np.concatenate([*parts, _records(data[STL_HEADER:], order)]))


def _text_stl(text: str) -> Surface:
    pieces = _LOOP.split(text)
    loops, tail = pieces[1::2], re.sub(r"^\s*end ?facet", "", pieces[-1])
    marks = re.findall(r"^\s*(end ?)?solid", tail, re.MULTILINE)
    is_ended = bool(marks and marks[-1])
    has_part = not is_ended and tail.strip("\0\x1a \t\n")
    if has_part or len(loops) != len(_LOOP_START.findall(text)):
        raise CaseError(f"is cut off or damaged: it has {len(loops):,} whole facets, and a part")
    points = _numbers(" ".join(loops).replace("vertex", "").split()).reshape(-1, 3)
    counts = np.array([loop.count("vertex") for loop in loops], int)
    triangles = _fans(points, np.arange(len(points)), counts)
    return Surface(triangles, is_ended, "" if is_ended else "it does not end with endsolid")


def _stl(data: bytes) -> Surface:
    if not _fitting_order(data):
        # A binary file may begin with "solid" too.
        start = decoded(data[: 1 << 16]).lower()
        is_text = not re.search("[\0-\b]", start) and start.lstrip().startswith("solid")
        if is_text or _LOOP_START.search(start):
            return _text_stl(decoded(data).lower())
    return _binary_stl(data)


def _obj(data: bytes) -> Surface:
    words: list[str] = []
    corners, counts, last = [], [], ""
    for line in re.sub(r"\\[ \t]*\n", " ", re.sub("#.*", "", decoded(data))).split("\n"):
        kind, *values = line.split() or [""]
        if kind == "v":
            if len(values) < 3:
                raise CaseError("is cut off or damaged: a vertex has under three numbers")
            words += values[:3]
        elif kind == "f":
            places = [int(value.partition("/")[0]) for value in values]
            corners += [k - 1 if k >= 0 else len(words) // 3 + k for k in places]
            counts.append(len(places))
        last = kind if kind in ("v", "f", "l", "p") else last
    points, used = _numbers(words).reshape(-1, 3), set(corners)
    if (last == "v" and len(points) - 1 not in used) or (last == "f" and counts[-1] < 3):
        raise CaseError("is cut off: it ends in vertices that no face uses, or in part of a face")
    triangles = _fans(points, np.array(corners, int), np.array(counts, int))
    doubt = "" if len(points) - 1 in used else "no face uses its last vertices"
    return Surface(triangles, len(used) == len(points), doubt)


def _ply_rows(body: bytes, start: int, count: int, columns: list[Any]) -> tuple[Any, int]:
    """Each column's values and their number in each row, and where the rows end.

    A column is its name, the type of its length if it is a list, and the type of its values.
    """
    runs: list[Array] = []
    most = count
    while count and columns:
        # As many rows at once as are laid out like the next.
        fields, at = [], start
        for name, length, kind in columns:
            size = int(np.frombuffer(body, length, 1, at)[0]) if length else 1
            fields += [(f"{name} length", length)] * bool(length) + [(name, kind, (size,))]
            at = start + np.dtype(fields).itemsize
        room = (len(body) - start) // (at - start)
        rows = np.frombuffer(body, fields, max(1, min(most, count, room)), start)
        for name in (f"{name} length" for name, length, _ in columns if length):
            rows = rows[: np.append(rows[name] != rows[name][0], True).argmax()]
        runs.append(rows)
        start, count, most = start + rows.nbytes, count - len(rows), 2 * len(rows) + 8
    return {name: [run[name] for run in runs] for name, _, _ in columns}, start


def _ply(data: bytes) -> Surface:
    if not (end := re.search(rb"\nend_header[ \t]*\r?\n|\rend_header[ \t]*\r", data)):
        raise CaseError("is cut off in its header")
    lines = [line.split() for line in decoded(data[: end.start()]).split("\n")]
    form, body = next(line[1] for line in lines if line[:1] == ["format"]), data[end.end() :]
    if form == "ascii":
        body = _numbers(decoded(body).split()).tobytes()

    def kind(name: str) -> str:
        order = ">" if "big" in form else "<"
        return "f8" if form == "ascii" else order + np.dtype(_PLY_TYPES.get(name, name)).str[1:]

    elements: list[Any] = []
    for first, *rest in filter(None, lines):
        if first == "element":
            elements.append((rest[0], int(rest[1]), []))
        elif first == "property":
            elements[-1][2].append((rest[-1], rest[0] == "list" and kind(rest[1]), kind(rest[-2])))
    found, start = {}, 0
    for name, count, columns in elements:
        try:
            found[name], start = _ply_rows(body, start, count, columns)
        except ValueError:
            raise CaseError(f"is cut off or damaged in its list of each {name}") from None
    faces = found.get("face", {})
    if not (runs := faces.get("vertex_indices") or faces.get("vertex_index")):
        return Surface(np.empty((0, 3, 3)))
    points = np.hstack([np.concatenate(found["vertex"][axis]) for axis in "xyz"]).astype(float)
    counts = np.concatenate([np.full(len(run), run.shape[1]) for run in runs])
    return Surface(_fans(points, np.concatenate(runs, axis=None).astype(int), counts))


def _other(path: Path, data: bytes, suffix: str) -> Surface:
    try:
        import trimesh
    except ImportError:
        raise CaseError("is not STL, OBJ or PLY; for others, pip install 'nn4pdes[mesh]'") from None
    # The resolver finds the files that this one names.
    mesh = trimesh.load_mesh(
        io.BytesIO(data), suffix[1:], resolver=trimesh.resolvers.FilePathResolver(str(path))
    )
    return Surface(np.array(mesh.triangles, float).reshape(-1, 3, 3))


def read_surface(path: Path) -> Surface:
    """An error's text follows the file's name."""
    data = unpacked(path, MOST_BYTES)
    suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
    if not data:
        raise CaseError("is empty")
    is_stl = suffix[:4] in (".stl", "") or _fitting_order(data) or data[:5].lower() == b"solid"
    try:
        if re.match(rb"(\xef\xbb\xbf)?ply\s+(format|comment)", data) or suffix == ".ply":
            surface = _ply(data)
        elif suffix == ".obj":
            surface = _obj(data)
        else:
            surface = _stl(data) if is_stl else _other(path, data, suffix)
    except (CaseError, MemoryError):
        raise
    except Exception as error:
        raise CaseError(f"cannot be read, and may be damaged or cut off: {error!r}") from error
    if not len(surface.triangles):
        raise CaseError("has no triangles, or is cut off")
    if not (abs(surface.triangles) < 1e50).all():
        raise CaseError("is damaged: a vertex is NaN, infinite or over 1e50")
    return surface
