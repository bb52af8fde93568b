"""A ParaView collection: one .vti image a frame, in a folder beside the .pvd that lists them."""

import errno
import os
import re
import struct
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._base import Array, replacing
from .._case import has_history
from .._errors import CaseError
from .._geometry import three
from .._setup.fields import frame_fields
from .._setup.settings import is_vector
from . import readings, results
from .writer import Slabs, Writer, as_vtk, from_vtk

_BYTE_ORDER = sys.byteorder.title() + "Endian"
_END_OF_INDEX = b"  </Collection>\n</VTKFile>\n"
_START_OF_DATA = '<AppendedData encoding="raw">\n_'


def _tag(name: str, attributes: dict[str, str]) -> bytes:
    return ElementTree.tostring(ElementTree.Element(name, attributes), "utf-8")


class Collection(Writer):
    # Whether this object wrote the index, and so knows how it ends.
    has_index = False
    # How many frames' readings this object knows the history to end after.
    frames_with_readings = -1

    @property
    def folder(self) -> Path:
        return self.path.with_name(f"{self.path.stem}_frames")

    def _frame_path(self, frame: int) -> Path:
        return self.folder / f"{frame:06d}.vti"

    def _sizes(self, dtype: np.dtype[Any]) -> dict[str, tuple[str, int, int]]:
        """Each array's type, components and bytes."""
        cells, width = self.case.grid.cells, dtype.itemsize
        components = {name: 3 if is_vector(name) else 1 for name in frame_fields(self.case)}
        sizes = {
            name: (f"Float{8 * width}", n, n * width * cells) for name, n in components.items()
        }
        return sizes | ({} if self.case.obstacle is None else {"solid": ("Int8", 1, cells)})

    def _image_header(self, time: float) -> str:
        grid, offset, arrays = self.case.grid, 0, ""
        for name, (kind, components, size) in self._sizes(self.dtype).items():
            arrays += (
                f'<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" '
                f'format="appended" offset="{offset}"/>\n'
            )
            offset += 8 + size
        extent = " ".join(f"0 {count}" for count in three(grid.shape, 0))
        spacing = " ".join(map(repr, three(grid.spacing, min(grid.spacing))))
        return (
            f'<VTKFile type="ImageData" version="1.0" byte_order="{_BYTE_ORDER}" '
            f'header_type="UInt64">\n<ImageData WholeExtent="{extent}" Origin="0 0 0" '
            f'Spacing="{spacing}">\n<FieldData><DataArray type="Float64" Name="TimeValue" '
            f'NumberOfTuples="1" format="ascii">{time!r}</DataArray></FieldData>\n'
            f'<Piece Extent="{extent}">\n<CellData Scalars="fraction" Vectors="velocity">\n'
            f"{arrays}</CellData>\n</Piece>\n</ImageData>\n{_START_OF_DATA}"
        )

    def _images(self, first: int) -> list[Path]:
        images = self.folder.glob("*.vti")
        return [f for f in images if re.fullmatch(r"[0-9]{6,}", f.stem) and int(f.stem) >= first]

    def _entry(self, frame: int, time: float) -> bytes:
        name = self._frame_path(frame).relative_to(self.path.parent).as_posix()
        return b"    %s\n" % _tag("DataSet", {"timestep": repr(time), "part": "0", "file": name})

    def _write_index(self, times: list[float]) -> None:
        about = {"type": "Collection", "version": "1.0"}
        about["nn4pdes_format_version"] = str(self.version)
        root = _tag("VTKFile", about | {"case": results.case_text(self.fingerprint)})
        start = b"<?xml version='1.0' encoding='utf-8'?>\n%s>\n  <Collection>\n"
        entries = [self._entry(frame, time) for frame, time in enumerate(times)]
        with self.file.changing(afresh=True) as file:
            file.write(b"".join([start % root.removesuffix(b" />"), *entries, _END_OF_INDEX]))
        self.has_index = True

    def write_frame(self, frame: int, time: float, slabs: Slabs) -> None:
        if frame == 0 and not self.path.exists() and self._images(0):
            message = "frames of another result are here"
            raise FileExistsError(errno.EEXIST, message, str(self.folder))
        sizes = self._sizes(self.dtype)
        with replacing(self._frame_path(frame), is_claimed=True) as partial:
            with partial.open("wb") as image:
                image.write(self._image_header(time).encode())
                for name, span, slab in slabs:
                    if span.start == 0:
                        image.write(struct.pack("=Q", sizes[name][2]))
                    image.write(np.ascontiguousarray(as_vtk(slab, self.case.grid.ndim)).data)
                image.write(b"\n</AppendedData>\n</VTKFile>\n")
            # What this frame replaces goes only now that it is whole.
            if not self.has_index or frame < len(self.times):
                self._write_index(self.times[:frame])
                for old in self._images(frame):
                    old.unlink()
        if has_history(self.case):
            self._add_readings(frame, time)
        with self.file.changing() as index:
            index.seek(-len(_END_OF_INDEX), os.SEEK_END)
            index.write(self._entry(frame, time) + _END_OF_INDEX)

    def read_history(self) -> Array:
        return readings.read_csv(self.folder / "history.csv", self.history)

    def _add_readings(self, frame: int, time: float) -> None:
        path, rows = self.folder / "history.csv", self.new_readings(frame, time)
        if frame == self.frames_with_readings:
            readings.append_csv(path, rows)
        else:
            old = self.read_history() if frame else rows[:0]
            kept = old[old[:, 0] <= self.times[frame - 1]] if frame else old
            readings.write_csv(path, self.history, np.vstack([kept, rows]))
        self.frames_with_readings = frame + 1

    def read_field(self, frame: int, name: str, span: slice) -> Array:
        try:
            return self._read_image(path := self._frame_path(frame), name, span)
        except (FileNotFoundError, ValueError):
            raise CaseError(f"cannot add to {self.path}: {path} is missing or damaged") from None

    def _read_image(self, path: Path, name: str, span: slice) -> Array:
        shape = self.case.grid.shape
        with path.open("rb") as image:
            header = image.read(4096)
            dtype = np.dtype("f4" if b'"Float32"' in header else "f8")
            start = header.index(_START_OF_DATA.encode()) + len(_START_OF_DATA) + 8
            for own, (_, _, size) in self._sizes(dtype).items():
                if own == name:
                    break
                start += 8 + size
            layout = (*shape[::-1], *[3] * is_vector(name))
            values = np.memmap(image, "i1" if name == "solid" else dtype, "r", start, layout)
        return from_vtk(np.array(values[span]), len(shape))

    def read_header(self) -> tuple[int, str, list[float]]:
        root = ElementTree.parse(self.path).getroot()
        times = [float(frame.attrib["timestep"]) for frame in root.iter("DataSet")]
        return int(root.attrib["nn4pdes_format_version"]), root.attrib["case"], times
