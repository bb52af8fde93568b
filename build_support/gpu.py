"""Builds a back-end library from hip/ for each GPU toolchain.

NN4PDES_GPU is unset or "auto" (build what can be built), "none", "cuda", "hip" or "cuda,hip".
NN4PDES_CUDA_ARCHS and NN4PDES_HIP_ARCHS list architectures, such as "sm_80,sm_90", or are "all".
By default a machine with cards builds for those alone, and one without for all.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from .topics import digest

# Code for sm_80 also runs on sm_86 and sm_89, and later cards compile the PTX.
CUDA_ARCHS = ("sm_70", "sm_75", "sm_80", "sm_90", "sm_100", "sm_120")
HIP_ARCHS = ("gfx908", "gfx90a", "gfx942", "gfx950", "gfx1030", "gfx1100", "gfx1201")
CARD_FINDERS = {
    "cuda": ("nvidia-smi", "--query-gpu=compute_cap", "--format=csv,noheader"),
    "hip": ("rocm_agent_enumerator",),
}
VARIANTS = [[f"-DPRECISION={p}", f"-DDIM={d}"] for d, p in product((3, 2), (4, 8))]
COMMON_FLAGS = ["-std=c++17", "-O3", "-Icsrc"]
TORCH_HIPIFY = """
import json, sys
from torch.utils.hipify.hipify_python import hipify
folder, *files = sys.argv[1:]
done = hipify(folder, output_directory=folder, extra_files=files, is_pytorch_extension=True)
print("\\n" + json.dumps([done[file].hipified_path or file for file in files]))
"""


class ToolchainError(Exception):
    pass


def run(command: list[str], environment: dict[str, str] | None = None) -> str:
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
    except OSError as error:
        raise ToolchainError(f"{command[0]} could not be run: {error}") from None
    if done.returncode != 0:
        raise ToolchainError(f"{' '.join(command)} failed:\n{(done.stdout + done.stderr)[-4000:]}")
    return done.stdout + done.stderr


def find_tool(name: str, variable: str, usual: str) -> str | None:
    homes = [os.environ[variable]] if os.environ.get(variable) else []
    folders = [*(f"{home}/bin" for home in homes), os.environ.get("PATH", ""), f"{usual}/bin"]
    return shutil.which(name, path=os.pathsep.join(folders))


def chosen(variable: str) -> list[str]:
    return re.findall(r"[^\s,;]+", os.environ.get(variable, "").lower())


def local_archs(kind: str) -> list[str]:
    """Those of the cards in this machine. A login node may have none, or others than it serves."""
    tool, *arguments = CARD_FINDERS[kind]
    try:
        listing = run([find_tool(tool, "ROCM_PATH", "/opt/rocm") or tool, *arguments])
    except ToolchainError:
        return []
    nvidia = [f"sm_{a}{b}" for a, b in re.findall(r"^(\d+)\.(\d)\s*$", listing, re.MULTILINE)]
    return nvidia + re.findall(r"^gfx(?!000)[0-9a-f]+", listing, re.MULTILINE)


def wanted_archs(kind: str, usual: Sequence[str], is_known: Callable[[str], bool]) -> list[str]:
    """A card that is newer than the compiler gets all, with code that it can translate."""
    asked, local = chosen(f"NN4PDES_{kind.upper()}_ARCHS"), list(dict.fromkeys(local_archs(kind)))
    if asked and asked != ["all"]:
        return asked
    if local and not asked and all(map(is_known, local)):
        return local
    return [arch for arch in dict.fromkeys([*usual, *local]) if is_known(arch)]


def compile_library(
    compiler: list[str],
    linker: list[str],
    sources: tuple[Path, Path],
    library: Path,
    folder: Path,
    trial_flags: Sequence[str],
    environment: dict[str, str] | None = None,
) -> None:
    """`sources` are the kernels and the device. Each object has its report in a .log.

    `trial_flags` are for the float32 kernels.
    """
    stamp = digest(sorted(Path("hip").iterdir()), compiler)

    def compile_unit(unit: tuple[Path, list[str]]) -> str:
        source, flags = unit
        name = "-".join([library.stem, source.stem, *(flag[-1] for flag in flags)])
        if trial_flags and "-DPRECISION=4" in flags:
            name, flags = (
                "trial" + re.sub(r"\W", "_", "".join(trial_flags)) + name,
                [*flags, *trial_flags],
            )
        target = folder / f"{name}-{stamp}.o"
        if not target.with_suffix(".log").exists():
            report = run([*compiler, *flags, "-c", str(source), "-o", str(target)], environment)
            target.with_suffix(".log").write_text(report)
        return str(target)

    units = [*((sources[0], flags) for flags in VARIANTS), (sources[1], [])]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compile_unit, units))
    run([*linker, "-shared", *objects, "-o", str(library)], environment)


def build_cuda(nvcc: str, library: Path, folder: Path, trial_flags: Sequence[str]) -> None:
    known = run([nvcc, "--list-gpu-code"]).split()
    archs = wanted_archs("cuda", CUDA_ARCHS, known.__contains__)
    archs = [f"sm_{arch.removeprefix('sm_').replace('.', '')}" for arch in archs]
    if not archs or not all(re.fullmatch(r"sm_\d+", arch) for arch in archs):
        raise ToolchainError(f"NN4PDES_CUDA_ARCHS must be like sm_80,sm_90, not {archs}")
    # The kernels use nothing newer than the oldest card has, so one PTX serves all.
    virtual = f"compute_{min(int(arch[3:]) for arch in archs)}"
    target = ["-gencode", f"arch={virtual},code=[{','.join([*archs, virtual])}]"]
    # As on the CPU: no contraction, and no denormals.
    flags = ["-fmad=false", "-ftz=true", "-DDLPACK_TYPE=2", "-Xptxas=-v"]
    compiler = [nvcc, *COMMON_FLAGS, *target, *flags, "-Xcompiler=-fPIC,-fvisibility=hidden"]
    sources = (Path("hip/kernels.cu"), Path("hip/device.cu"))
    compile_library(compiler, [nvcc, *target, "-ldl"], sources, library, folder, trial_flags)


def hipify(folder: Path) -> tuple[Path, Path]:
    """Translates a copy of hip/, with hipify-perl or else with the user's own PyTorch."""
    copy = (folder / "hipified").absolute()
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree("hip", copy)
    files = [str(copy / "kernels.cu"), str(copy / "device.cu")]
    if perl := find_tool("hipify-perl", "ROCM_PATH", "/opt/rocm"):
        for path in copy.iterdir():
            run([perl, "-inplace", str(path)])
        return Path(files[0]), Path(files[1])
    try:
        # -I leaves pip's isolated build environment, and so sees the user's packages.
        output = run([sys.executable, "-I", "-c", TORCH_HIPIFY, str(copy), *files])
    except ToolchainError as error:
        raise ToolchainError(
            "hipify needs hipify-perl (part of ROCm), or PyTorch in this environment: "
            + str(error).strip().splitlines()[-1]
        ) from None
    kernels, device = json.loads(next(x for x in output.splitlines()[::-1] if x.startswith('["')))
    return Path(kernels), Path(device)


def hip_environment() -> dict[str, str]:
    # Beside nvcc, hipcc would choose NVIDIA.
    return os.environ | {"HIP_PLATFORM": "amd"}


def hip_compiler(hipcc: str, archs: list[str]) -> list[str]:
    flags = ["-ffp-contract=off", "-fgpu-flush-denormals-to-zero", "-DDLPACK_TYPE=10"]
    flags.append("-Rpass-analysis=kernel-resource-usage")
    flags.append(f"-DBUILT_FOR=_{'_'.join(arch.split(':')[0] for arch in archs)}_")
    targets = [f"--offload-arch={arch}" for arch in archs]
    return [hipcc, *COMMON_FLAGS, *targets, *flags, "-fPIC", "-fvisibility=hidden"]


def build_hip(hipcc: str, library: Path, folder: Path, trial_flags: Sequence[str]) -> None:
    # Trials are built side by side, each in its library's folder.
    workplace = library.parent if trial_flags else folder
    sources, probe = hipify(workplace), workplace / "probe.hip"
    probe.write_text("#include <hip/hip_runtime.h>\n__global__ void probe() {}\n")
    failures = []

    def is_known(arch: str) -> bool:
        try:
            run(
                [*hip_compiler(hipcc, [arch]), "-c", str(probe), "-o", f"{probe}.o"],
                hip_environment(),
            )
        except ToolchainError as error:
            failures.append(error)
            return False
        return True

    if not (archs := wanted_archs("hip", HIP_ARCHS, is_known)):
        raise failures[0]
    linker = [hipcc, *(f"--offload-arch={arch}" for arch in archs)]
    compile_library(
        hip_compiler(hipcc, archs), linker, sources, library, folder, trial_flags, hip_environment()
    )


TOOLCHAINS: dict[str, tuple[tuple[str, str, str], Callable[..., None]]] = {
    "cuda": (("nvcc", "CUDA_HOME", "/usr/local/cuda"), build_cuda),
    "hip": (("hipcc", "ROCM_PATH", "/opt/rocm"), build_hip),
}


def requested() -> tuple[list[str], bool]:
    """The back ends to build, and whether a failure is an error."""
    words = chosen("NN4PDES_GPU")
    if words in ([], ["auto"]):
        kinds = [kind for kind, (tool, _) in TOOLCHAINS.items() if find_tool(*tool)]
        needed = [k for k in kinds if local_archs(k) or chosen(f"NN4PDES_{k.upper()}_ARCHS")]
        return needed if any(map(local_archs, kinds)) else kinds, False
    if words == ["none"]:
        return [], True
    if not set(words) <= TOOLCHAINS.keys():
        raise SystemExit(f"error: NN4PDES_GPU must be cuda, hip, cuda,hip or none, not {words}")
    for kind in words:
        if not find_tool(*(tool := TOOLCHAINS[kind][0])):
            raise SystemExit(f"error: NN4PDES_GPU={kind}, but {tool[0]} is not on the PATH")
    return words, True


def build_back_end(kind: str, library: Path, folder: Path, trial_flags: Sequence[str] = ()) -> None:
    tool, build = TOOLCHAINS[kind]
    build(str(find_tool(*tool)), library, folder, trial_flags)


def build_back_ends(output: Path, folder: Path) -> list[Path]:
    (kinds, insists), built = requested(), []
    for kind in TOOLCHAINS:
        library = output / f"libnn4pdes_{kind}.so"
        library.unlink(missing_ok=True)
        if kind not in kinds:
            continue
        try:
            build_back_end(kind, library, folder)
            built.append(library)
        except ToolchainError as error:
            if insists:
                raise SystemExit(f"error: the {kind} back end did not build: {error}") from None
            print(f"warning: building without the {kind} back end: {error}", file=sys.stderr)
    return built
