"""A ParaView collection: one .vti image a frame, in a folder beside the .pvd that lists them."""

import errno
import re
import struct
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from .._base import atomic
from .._case import three
from .._engine import VISIBLE, is_vector
from . import results
from .writer import Slabs, Writer, as_vtk

_BYTE_ORDER = sys.byteorder.title() + "Endian"


class Collection(Writer):
    @property
    def folder(self) -> Path:
        return self.path.with_name(f"{self.path.stem}_frames")

    def _frame_path(self, frame: int) -> Path:
        return self.folder / f"{frame:06d}.vti"

    def _sizes(self) -> dict[str, tuple[str, int, int]]:
        """Each array's type, components and bytes."""
        cells, width = self.case.grid.cells, self.dtype.itemsize
        components = {name: 3 if is_vector(name) else 1 for name in VISIBLE}
        sizes = {
            name: (f"Float{8 * width}", n, n * width * cells) for name, n in components.items()
        }
        return sizes | ({} if self.case.obstacle is None else {"solid": ("Int8", 1, cells)})

    def _image_header(self, time: float) -> str:
        grid, offset, arrays = self.case.grid, 0, ""
        for name, (kind, components, size) in self._sizes().items():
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
            f'{arrays}</CellData>\n</Piece>\n</ImageData>\n<AppendedData encoding="raw">\n_'
        )

    def _clear(self) -> None:
        """Removes the frames of the result that this one replaces."""
        frames = [f for f in self.folder.glob("*.vti") if re.fullmatch(r"\d{6,}", f.stem)]
        if frames and not self.path.exists():
            raise FileExistsError(
                errno.EEXIST, "frames of another result are here", str(self.folder)
            )
        self._write_index()
        for frame in frames:
            frame.unlink()

    def add_frame(self, time: float, slabs: Slabs) -> None:
        if not self.times:
            self._clear()
        sizes = self._sizes()
        with atomic(self._frame_path(len(self.times)), durable=False) as file:
            file.write(self._image_header(time).encode())
            for name, span, slab in slabs:
                if span.start == 0:
                    file.write(struct.pack("=Q", sizes[name][2]))
                file.write(np.ascontiguousarray(as_vtk(slab, self.case.grid.ndim)).data)
            file.write(b"\n</AppendedData>\n</VTKFile>\n")
        self.times.append(time)
        self._write_index()

    def _write_index(self) -> None:
        root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
        root.set("nn4pdes_format_version", str(self.version))
        root.set("case", results.attributes(self.case)["case"])
        collection = ElementTree.SubElement(root, "Collection")
        for frame, time in enumerate(self.times):
            name = self._frame_path(frame).relative_to(self.path.parent).as_posix()
            ElementTree.SubElement(collection, "DataSet", timestep=repr(time), part="0", file=name)
        ElementTree.indent(root)
        with atomic(self.path, durable=False) as file:
            ElementTree.ElementTree(root).write(file, "utf-8", xml_declaration=True)

    def read_header(self) -> tuple[int, str, list[float]]:
        root = ElementTree.parse(self.path).getroot()
        times = [float(frame.attrib["timestep"]) for frame in root.iter("DataSet")]
        return int(root.attrib["nn4pdes_format_version"]), root.attrib["case"], times
