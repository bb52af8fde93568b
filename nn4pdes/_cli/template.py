"""nn4pdes new"""

import argparse
import dataclasses
import re
import shlex
from pathlib import Path

from .._base import atomic
from .._casefile.casefile import RunOptions, write_case_file
from .catalogue import find_case, settings_of
from .commands import new_file

TABLES = {
    "grid": "A box of equal cells, with a corner at the origin. The last axis points up.",
    "liquid": "The liquid may also have a power, a yield_stress and a max_viscosity.",
    "gas": "The gas fills the rest.",
    "fill": "Where the liquid is at the start: a box, sphere, cylinder, polygon, mesh or union.",
    "obstacle": "A solid of whole cells.",
    "absorption": "A porous region, which slows the flow.",
    "boundaries": "Each side is slip, no-slip, open, inlet, periodic, waves or beach.",
    "frame": "How the whole tank moves.",
    "bodies": "Smooth solids. One with a density or a mass is free; one with a motion follows it.",
    "gauges": "They are read after every step, and written to a .csv file.",
    "scheme": "The defaults suit most jobs.",
    "run": "It may also have every, output, checkpoint_every, device, dtype and threads.",
}
KEYS = {
    ("", "version"): "of this file's format",
    ("", "surface_tension"): "N/m; 0.0728 for water in air",
    ("", "gravity"): "m/s², downwards; or a vector",
    ("grid", "shape"): "cells along each axis",
    ("grid", "size"): "m",
    ("grid", "axisymmetric"): "if true, x is the radius",
    **{(fluid, "density"): "kg/m³" for fluid in ("liquid", "gas")},
    **{(fluid, "viscosity"): "Pa s" for fluid in ("liquid", "gas")},
    ("scheme", "method"): "plic, thinc or compressive",
    ("scheme", "courant"): "the most cells that the flow crosses in a step",
    ("run", "until"): "s",
    ("run", "every"): "s between frames",
}
LIST_OF_NUMBERS = re.compile(r"\[\n((?: +[-+\d.e]+,\n)+) *\]")


def commented(text: str) -> str:
    """The same TOML, with each list of numbers on one line."""
    text = LIST_OF_NUMBERS.sub(lambda own: f"[{' '.join(own[1].split()).rstrip(',')}]", text)
    lines, table, seen = [], "", set()
    for line in text.splitlines():
        if header := re.match(r"\[+([^].]+)", line):
            table = header[1]
            lines += [f"# {TABLES[table]}"] if table in TABLES and table not in seen else []
            seen.add(table)
        note = KEYS.get((table, line.partition(" = ")[0]))
        lines.append(f"{line}  # {note}" if note else line)
    return "\n".join(lines) + "\n"


def new(options: argparse.Namespace) -> None:
    """write a commented case file from a ready-made case, to start from"""
    import tomli_w

    found = find_case(options.case, settings_of(options))
    name = options.file or f"{Path(options.case).stem}.toml"
    path = new_file(name, options.overwrite, (".toml",))
    plain = dataclasses.asdict(RunOptions())
    run = {key: own for key, own in dataclasses.asdict(found.run).items() if own != plain[key]}
    write_case_file(found.case, path)
    text = commented(f"{path.read_text('utf-8')}\n{tomli_w.dumps({'run': run})}")
    command = f"nn4pdes run {shlex.quote(str(path))}"
    with atomic(path) as out:
        out.write(
            f"# All values are in SI units. `nn4pdes check` shows what they mean.\n{text}".encode()
        )
    print(f"wrote {path}; edit it, and then: {command}")
