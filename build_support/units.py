"""Writes the C files that put the CPU's loops around a topic's kernels and their transposes."""

import os
from pathlib import Path

from . import topics, transpose
from .topics import Kernel


def written(path: Path, text: str) -> Path:
    """Other builds may share the folder."""
    (partial := path.with_suffix(f".{os.getpid()}")).write_text(text)
    return partial.replace(path)


def _includes(topic: str) -> str:
    names = (path.relative_to(topics.CORE).as_posix() for path in topics.formulas(topic))
    return "".join(f'#include "{name}"\n' for name in names)


def _loops(kernels: list[Kernel]) -> str:
    lines = [f"DEFINE_LOOP({k.name}, {k.member}, {' | '.join(k.traits)})" for k in kernels]
    entries = ", ".join(f"LOOP_ENTRY({kernel.name})" for kernel in kernels)
    return "\n".join([*lines, f"DEFINE_LOOP_SET({entries})\n"])


def _named_by_text(folder: Path, stem: str, text: str) -> Path:
    return written(folder / f"{stem}-{topics.digest([], [text])}.c", text)


def forward(folder: Path, topic: str) -> Path:
    text = f'#include "cpu/forward_loops.h"\n{_includes(topic)}\n{_loops(topics.kernels(topic))}'
    return _named_by_text(folder, f"loops_{topic}", text)


def transposed(topic: str) -> list[Kernel]:
    return [kernel for kernel in topics.kernels(topic) if kernel.is_transposed]


def reverse(compiler: list[str], folder: Path, topic: str, dimensions: int) -> tuple[Path, Path]:
    """The transposes, and the host's lists of what each uses. Both are kept for later builds."""
    tools = [Path(__file__), *sorted(Path(transpose.__file__).parent.glob("*.py"))]
    stamp = f"{topic}_{dimensions}d-{topics.digest([*topics.formulas(topic), *tools])}"
    paths = folder / f"transposes_{stamp}.c", folder / f"uses_{stamp}.h"
    if not paths[1].exists():
        kernels = transposed(topic)
        code, uses = transpose.generate(compiler, _includes(topic), kernels, dimensions)
        head = f'#include "cpu/reverse_loops.h"\n{_includes(topic)}'
        written(paths[0], f"{head}\n{code}\n{_loops(kernels)}")
        written(paths[1], uses)
    return paths


def table_of_uses(folder: Path, lists: dict[str, Path], dimensions: int) -> Path:
    names = [kernel.name for topic in lists for kernel in transposed(topic)]
    entries = ", ".join(f"[KERNEL_{name}] = {name}_uses" for name in names) or "NULL"
    lines = ['#include "tape/uses.h"', *(path.read_text() for path in lists.values())]
    lines.append(f"const ListUses nn_uses_{dimensions}[KERNEL_COUNT] = {{{entries}}};\n")
    return _named_by_text(folder, f"uses_{dimensions}d", "\n".join(lines))


def table_of_loops(folder: Path, names: list[str]) -> Path:
    lines = ['#include "cpu/loops.h"', f"extern const LoopSet {', '.join(names)};"]
    entries = "".join(f"&{name}, " for name in names)
    lines.append(f"const LoopSet *const LOOP_SETS[] = {{{entries}NULL}};\n")
    return _named_by_text(folder, "loop_sets", "\n".join(lines))
