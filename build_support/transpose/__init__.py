"""Writes each kernel's transpose, in C, from its formula.

`parse` reads the preprocessed C. `trace` runs a kernel on symbols, which leaves a `graph` of
arithmetic, branches and loops. `reverse` applies the chain rule to that from its end, and `emit`
writes the result. "Transposes" in docs/development.md says what a kernel may be written with.
"""

import subprocess
import sys
from typing import Any

from ..topics import CORE, Kernel
from . import emit
from .graph import Shared
from .parse import Program
from .reverse import transposed
from .trace import trace

MACROS = ["PRECISION=8", "INLINE=", "UNROLL=", "UNROLL_ALL=", "UNROLL_THRICE=", "ROLLED=ROLLED"]
MACROS += ["IN_TRANSPOSE=1"]
ACTIVE_TOTALS = ("ACTIVE_SUM", "ACTIVE_FIRST", "ACTIVE_SECOND")


def generate(
    compiler: list[str], source: str, kernels: list[Kernel], dimensions: int
) -> tuple[str, str]:
    """The transposes of some kernels of the source, and the functions that list what each uses."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 20000))  # Each branch is a deeper call.
    macros = [f"-D{macro}" for macro in (*MACROS, f"DIM={dimensions}")]
    command = [*compiler, "-E", "-xc", "-std=c11", f"-I{CORE.absolute()}", *macros, "-"]
    program = Program(subprocess.check_output(command, input=source, text=True))
    transposes, uses, shared = [], [], dict[Any, Shared]()
    for name, _, traits in kernels:
        arguments = program.function(name).parameters[1][1].base
        totals = sum((trait in traits) << k for k, trait in enumerate(ACTIVE_TOTALS))
        copies = (False, True) if "INNER_TRANSPOSE" in traits else (False,)
        graphs = [trace(program, shared, name, totals, is_inner) for is_inner in copies]
        kernel, used = emit.kernel(name, arguments, graphs, [transposed(g) for g in graphs])
        transposes.append(kernel)
        uses.append(used)
    return "\n".join([*map(emit.functions, shared.values()), *transposes]), "\n".join(uses)
