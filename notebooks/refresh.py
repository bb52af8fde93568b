"""Runs the notebooks, and stores their outputs in them. Pictures keep 64 colours, to stay small."""

import base64
import contextlib
import io
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat
from PIL import Image
from traitlets.config import Config


def executed(path: Path) -> nbformat.NotebookNode:
    # Another process can take a TCP port between its choice and the kernel's start.
    config = Config(KernelManager={"transport": "ipc"})
    return nbclient.execute(nbformat.read(path, 4), config=config, record_timing=False)


def smaller(output: nbformat.NotebookNode) -> nbformat.NotebookNode:
    if "image/png" in output.get("data", {}):
        picture = Image.open(io.BytesIO(base64.b64decode(output.data["image/png"])))
        picture.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(
            stored := io.BytesIO(), "png", optimize=True
        )
        output.data["image/png"] = base64.b64encode(stored.getvalue()).decode()
    return output


def refresh(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        notebook = executed(path)
    notebook.metadata.pop("widgets", None)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            shown = [x for x in cell.outputs if "widget" not in " ".join(x.get("data", {}))]
            cell.outputs = [*map(smaller, shown)]
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        refresh(path.absolute())
