"""Compiles the extension module. The kernel loops are built once for each variant, in parallel."""

import hashlib
import os
import platform
import shlex
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy
from setuptools import Extension
from setuptools.command.build_ext import build_ext

from . import gpu, transpose

LOOPS = "csrc/cpu/loops.c"
# Contraction is off so that a face gets the same bits from either of its cells.
FLAGS = [
    *("-std=c11", "-D_GNU_SOURCE", "-O2", "-g0", "-pthread", "-fvisibility=hidden"),
    *("-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-Wall", "-Wextra"),
    "-Icsrc",
    "-fno-tree-vectorize",  # It keeps indices in vector registers, which the formulas need.
]
UNOPTIMISED = ["-O0", "-DNN4PDES_NO_INLINING"]
VECTOR_FLAGS = {
    64: ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mfma"],
    32: ["-mavx2", "-mfma"],
    16: [],
}


def core_sources() -> list[str]:
    return sorted(path.as_posix() for path in Path("csrc").glob("*/*.c"))


def targets_x86() -> bool:
    """NN4PDES_PORTABLE=1 builds only the portable loops."""
    if os.environ.get("NN4PDES_PORTABLE") == "1":
        return False
    target = os.environ.get("ARCHFLAGS", "") + sysconfig.get_platform()
    return platform.machine() == "x86_64" and not any(a in target for a in ("arm", "universal"))


def generated(compiler: list[str], folder: Path, dimensions: int) -> tuple[str, str]:
    """The files of the transposes and of their uses, which are written unless they are there."""
    tools = [path.read_text() for path in sorted(Path(transpose.__file__).parent.glob("*.py"))]
    stamp = f"{dimensions}d-{fingerprint(LOOPS, tools)}"
    paths = folder / f"transposes-{stamp}.c", folder / f"uses-{stamp}.c"
    if not paths[1].exists():
        for path, text in zip(paths, transpose.generate(compiler, dimensions)):
            (partial := path.with_suffix(f".{os.getpid()}")).write_text(text)
            partial.rename(path)
    return str(paths[0]), str(paths[1])


def units(
    sources: list[str], x86: bool, made: dict[int, tuple[str, str]]
) -> list[tuple[str, list[str]]]:
    """Each source with its own flags, the slowest to compile first."""
    variants = []
    for d, w, p in product((3, 2), list(VECTOR_FLAGS) if x86 else [16], (4, 8)):
        flags = [f"-DDIM={d}", f"-DVECTOR_BYTES={w}", f"-DPRECISION={p}", *VECTOR_FLAGS[w]]
        # Transposes are slow to compile. AVX-512 uses those of AVX2, which few processors lack.
        # GCC 12 also crashes as it optimises them for SSE2.
        is_sse = w == 16 and platform.machine() == "x86_64"
        variants += [(made[d][0], flags + UNOPTIMISED * is_sse)] * (w < 64)
        variants.append((LOOPS, flags))
    dispatch = ["-DNN4PDES_X86_VECTORS"] if x86 else []
    rest = [*(uses for _, uses in made.values()), *(own for own in sources if own != LOOPS)]
    return variants + [(source, dispatch) for source in rest]


def fingerprint(source: str, flags: list[str]) -> str:
    """Changes with the source, its flags, or any header that it could include."""
    has_formulas = source == LOOPS or Path(source).name.startswith("transposes-")
    folders = ["cpu", "numerics"] if has_formulas else ["cpu", "solver", "python"]
    headers = [h for folder in (".", *folders) for h in sorted(Path("csrc", folder).glob("*.h"))]
    headers += [] if has_formulas else sorted(Path("third_party").glob("*/*.h"))
    digest = hashlib.sha256(" ".join(flags).encode())
    for path in (Path(source), *headers):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class BuildCore(build_ext):
    """NN4PDES_CFLAGS adds flags for both compiling and linking."""

    def build_extension(self, extension: Extension) -> None:
        gpu.requested()  # A wrong request fails before the slow part.
        extra = shlex.split(os.environ.get("NN4PDES_CFLAGS", ""))
        includes = [f"-isystem{numpy.get_include()}", f"-isystem{sysconfig.get_path('include')}"]
        folder = Path(os.environ.get("NN4PDES_BUILD_CACHE", self.build_temp))
        folder.mkdir(parents=True, exist_ok=True)

        def compile_unit(unit: tuple[str, list[str]]) -> str:
            source, own = unit
            command = [*self.compiler.compiler_so, *FLAGS, *own, *extra]
            if source.startswith("csrc/python"):
                command += includes
            if "transposes-" in source and any(flag.startswith("-fsanitize") for flag in extra):
                command += UNOPTIMISED  # Otherwise they take three times as long to compile.
            target = folder / f"{Path(source).stem}-{fingerprint(source, command)}.o"
            if not target.exists():
                partial = target.with_suffix(f".{os.getpid()}.o")
                self.compiler.spawn([*command, "-c", source, "-o", str(partial)])
                partial.rename(target)
            return str(target)

        made = {d: generated(self.compiler.compiler_so, folder, d) for d in (2, 3)}
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 12)) as pool:
            objects = list(pool.map(compile_unit, units(extension.sources, targets_x86(), made)))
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
