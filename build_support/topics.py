"""The core's topics: their order, their kernels, and what each file includes.

`python -m build_support.topics` checks the rules of "The layers" in docs/development.md.
"""

import hashlib
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

CORE = Path("csrc")
# Each may use only those before it.
TOPICS = [
    *("grid", "tape", "solids", "linear", "flow", "driving", "sides", "bodies", "pressure"),
    *("viscosity", "transport", "tension", "forces", "gauges", "ops", "step", "adjoint"),
]
# These may use any topic, and no topic uses them.
ABOVE = ["cpu", "python"]
MOST_FILES = 25
# What only its owner may name, and the files that own it.
OWNERS = {
    "the metric": (
        r"grid(\.|->)spacing|(\.|->)\w*aspect\b|\w\.along\[",
        r"grid/metric|python/settings",
    ),
    "the solids": (r"c\.model->fluid|bodies\.(open|aperture)\b", r"solids/|bodies/raster"),
    "the integrator's state": (
        r"clock(\.|->)(time|steps|planned|lead|behind|inherited)( [-+*]?= |\+\+)",
        r"step/",
    ),
    "a piece of physics": (r"(?<!#)\b[a-z]\w*_physics\b(?! =)", r"step/solver\.c"),
}


class Kernel(NamedTuple):
    name: str
    member: str  # of KernelArgs
    traits: tuple[str, ...]

    @property
    def is_transposed(self) -> bool:
        return "TRANSPOSED" in self.traits or "INNER_TRANSPOSE" in self.traits


def kernels(topic: str) -> list[Kernel]:
    """Those that both back ends have."""
    path = CORE / topic / "args.h"
    text = path.read_text().replace("\\\n", " ") if path.exists() else ""
    lines = re.findall(rf"#define {topic.upper()}_KERNELS\(KERNEL\)(.*)", text)
    return [
        Kernel(name, member, tuple(re.findall(r"\w+", traits)))
        for name, member, traits in re.findall(r"KERNEL\((\w+),\s+(\w+),([^)]*)\)", "".join(lines))
    ]


def formulas(topic: str) -> list[Path]:
    return sorted((CORE / topic).glob("*_kernels.h"))


def includes(path: Path) -> list[Path]:
    """The project's own files that it names."""
    names = re.findall(r'^#include "(.*)"', path.read_text(), re.MULTILINE)
    places = ([path.parent / name, CORE / name, Path("hip", name)] for name in names)
    return [own for each in places for own in [*filter(Path.exists, each)][:1]]


def digest(sources: Iterable[Path], words: Iterable[str] = ()) -> str:
    """Changes with the words, the sources, and all that those include."""
    total, waiting, seen = hashlib.sha256(" ".join(words).encode()), list(sources), set()
    while waiting:
        if (path := waiting.pop()) not in seen:
            seen.add(path)
            total.update(path.read_bytes())
            waiting += includes(path)
    return total.hexdigest()[:16]


def _rank(folder: str) -> int:
    return (TOPICS + ABOVE).index(folder)


def _faults_in(path: Path, topic_of_kernel: dict[str, str]) -> Iterator[str]:
    topic, is_formula = path.parent.name, path.name.endswith("_kernels.h")
    code = re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.DOTALL)
    for other in includes(path):
        if other.parent.parent != CORE or (folder := other.parent.name) == topic:
            continue
        if _rank(folder) > _rank(topic):
            yield f"includes {other}, whose topic comes later"
        elif other.name.endswith("_kernels.h"):
            if not is_formula and topic != "cpu":
                yield f"is host code, and includes the formulas {other}"
        elif other.name not in ("args.h", "types.h") and (is_formula or other.stem != folder):
            yield f"includes {other}, which is not for it"
    for name in re.findall(r"\bKERNEL_(\w+)", code):
        if _rank(topic_of_kernel.get(name, topic)) > _rank(topic):
            yield f"launches {name}, whose topic comes later"
    for idea, (pattern, owners) in OWNERS.items():
        if (found := re.search(pattern, code)) and not re.search(owners, path.as_posix()):
            yield f"has `{found[0].strip()}`, and does not own {idea}"


def faults() -> Iterator[str]:
    topic_of_kernel = {kernel.name: topic for topic in TOPICS for kernel in kernels(topic)}
    for folder in sorted(filter(Path.is_dir, CORE.iterdir())):
        if folder.name not in TOPICS + ABOVE:
            yield f"{folder} is not among the TOPICS"
            continue
        if len(paths := sorted(folder.iterdir())) > MOST_FILES:
            yield f"{folder} has over {MOST_FILES} files"
        for path in paths:
            yield from (f"{path} {fault}" for fault in _faults_in(path, topic_of_kernel))


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
