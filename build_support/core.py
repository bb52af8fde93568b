"""Compiles the extension module: each topic's loops once for each variant, in parallel."""

import os
import platform
import shlex
import subprocess
import sysconfig
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy
from setuptools import Extension
from setuptools.command.build_ext import build_ext

from . import gpu, topics, units

# Contraction is off so that a face gets the same bits from either of its cells.
FLAGS = [
    *("-std=c11", "-D_GNU_SOURCE", "-O2", "-g0", "-pthread", "-fvisibility=hidden"),
    *("-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-Wall", "-Wextra"),
    "-Icsrc",
    "-fno-tree-vectorize",  # It keeps indices in vector registers, which the formulas need.
]
UNOPTIMISED = ["-O0", "-DNN4PDES_NO_INLINING"]
# By the bytes in a vector.
VECTOR_FLAGS = {
    16: [],
    32: ["-mavx2", "-mfma"],
    64: ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mfma"],
}
Unit = tuple[Path, list[str]]


def core_sources() -> list[str]:
    return sorted(path.as_posix() for path in topics.CORE.glob("*/*.c"))


def vector_widths(compiler: list[str]) -> list[int]:
    """NN4PDES_VECTORS is "all", "native" for this processor's widest alone, or "portable"."""
    wish = os.environ.get("NN4PDES_VECTORS") or "all"
    if wish not in ("all", "native", "portable"):
        raise SystemExit(f"error: NN4PDES_VECTORS must be all, native or portable, not {wish}")
    target = os.environ.get("ARCHFLAGS", "") + sysconfig.get_platform()
    is_x86 = platform.machine() == "x86_64" and not any(a in target for a in ("arm", "universal"))
    if wish == "portable" or not is_x86:
        return [16]
    if wish == "all":
        return list(VECTOR_FLAGS)
    command = [*compiler, "-march=native", "-dM", "-E", "-xc", os.devnull]
    macros = subprocess.check_output(command, text=True).lower()
    runs = [w for w, own in VECTOR_FLAGS.items() if all(f"__{x[2:]}__" in macros for x in own)]
    return runs[-1:]


def all_units(
    compiler: list[str], folder: Path, sources: list[str], is_sanitized: bool
) -> Iterator[Unit]:
    """Each source with its own flags. The slow ones come first, and the transposes are written
    while those before them compile."""
    widths, sets = vector_widths(compiler), list[tuple[int, str]]()
    has_gradients = os.environ.get("NN4PDES_GRADIENTS") != "0"
    transposed = [topic for topic in topics.TOPICS if has_gradients and units.transposed(topic)]

    def variants(source: Path, stem: str, dimensions: int, width: int) -> Iterator[Unit]:
        flags = [f"-DDIM={dimensions}", f"-DVECTOR_BYTES={width}", *VECTOR_FLAGS[width]]
        # GCC 12 crashes as it optimises transposes for SSE2, and is very slow with a sanitizer.
        is_sse = width == 16 and platform.machine() == "x86_64"
        flags += UNOPTIMISED * (stem.startswith("reverse") and (is_sse or is_sanitized))
        for precision in (4, 8):
            sets.append((width, name := f"nn_{stem}_{width}_{precision}_{dimensions}"))
            yield source, [*flags, f"-DPRECISION={precision}", f"-DLOOP_SET={name}"]

    for dimensions in (3, 2):
        for topic, width in product(filter(topics.kernels, topics.TOPICS), widths):
            yield from variants(units.forward(folder, topic), f"loops_{topic}", dimensions, width)
        lists = {}
        for topic in transposed:
            source, lists[topic] = units.reverse(compiler, folder, topic, dimensions)
            # Transposes are slow to compile, so AVX-512 uses those of AVX2.
            for width in sorted({min(width, 32) for width in widths}):
                yield from variants(source, f"reverse_{topic}", dimensions, width)
        yield units.table_of_uses(folder, lists, dimensions), []
    yield units.table_of_loops(folder, [name for _, name in sorted(sets)]), []
    headers = [f"-isystem{numpy.get_include()}", f"-isystem{sysconfig.get_path('include')}"]
    for source in map(Path, sources):
        yield source, headers * (source.parent.name == "python")


class BuildCore(build_ext):
    """NN4PDES_CFLAGS adds flags for both compiling and linking."""

    def build_extension(self, extension: Extension) -> None:
        gpu.requested()  # A wrong request fails before the slow part.
        compiler = self.compiler.compiler_so
        extra = shlex.split(os.environ.get("NN4PDES_CFLAGS", ""))
        folder = Path(os.environ.get("NN4PDES_BUILD_CACHE", self.build_temp))
        folder.mkdir(parents=True, exist_ok=True)

        def compile_unit(unit: Unit) -> str:
            source, own = unit
            command = [*compiler, *FLAGS, *own, *extra]
            target = folder / f"{source.stem.split('-')[0]}-{topics.digest([source], command)}.o"
            if not target.exists():
                partial = target.with_suffix(f".{os.getpid()}.o")
                self.compiler.spawn([*command, "-c", str(source), "-o", str(partial)])
                partial.rename(target)
            return str(target)

        is_sanitized = any(flag.startswith("-fsanitize") for flag in extra)
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 32)) as pool:
            each = all_units(compiler, folder, extension.sources, is_sanitized)
            objects = list(pool.map(compile_unit, each))
        output = self.get_ext_fullpath(extension.name)
        self.compiler.force = True
        self.compiler.link_shared_object(
            objects, output, libraries=["m", "dl"], extra_postargs=["-pthread", *extra]
        )
        self.gpu_libraries = gpu.build_back_ends(Path(output).parent, folder)

    def copy_extensions_to_source(self) -> None:
        super().copy_extensions_to_source()
        for library in self.gpu_libraries:
            self.copy_file(str(library), str(Path("nn4pdes", library.name)))
