"""Runs the notebooks, and stores their outputs in them. Progress bars are left out."""

import contextlib
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat
from traitlets.config import Config


def executed(path: Path) -> nbformat.NotebookNode:
    # Another process can take a TCP port between its choice and the kernel's start.
    config = Config(KernelManager={"transport": "ipc"})
    return nbclient.execute(nbformat.read(path, 4), config=config, record_timing=False)


def refresh(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        notebook = executed(path)
    notebook.metadata.pop("widgets", None)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [x for x in cell.outputs if "widget" not in " ".join(x.get("data", {}))]
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        refresh(path.absolute())
