"""Writes each kernel's transpose, in C, from the formula in csrc/numerics.

`parse` reads the preprocessed C. `trace` runs a kernel on symbols, which leaves a `graph` of
arithmetic, branches and loops. `reverse` applies the chain rule to that from its end, and `emit`
writes the result. "Transposes" in docs/development.md says what a kernel may be written with.
"""

import subprocess
import sys
from pathlib import Path
from typing import Any

from . import emit
from .graph import Shared
from .parse import Program
from .reverse import transposed
from .trace import trace

PROBE = """
#include "numerics/all.h"
#include "transposes.h"
#define LISTED(name, member, totals, is_busy) name(totals, is_busy),
void listed(void) { list(FOR_EACH_TRANSPOSE(LISTED)); }
"""
MACROS = ["PRECISION=8", "INLINE=", "UNROLL=", "UNROLL_ALL=", "UNROLL_THRICE=", "ROLLED=ROLLED"]
LOOPS = """#include "cpu/reverse_loops.h"

{}
DEFINE_LOOPS
"""
USES = """#include "solver/uses.h"

{}
const ListUses nn_uses_{}[KERNEL_COUNT] = {{FOR_EACH_TRANSPOSE(USES_ENTRY)}};
"""


def generate(compiler: list[str], dimensions: int) -> tuple[str, str]:
    """Two C files: the transposes, and the host's lists of what each reads and writes."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 20000))  # Each branch is a deeper call.
    macros = [f"-D{macro}" for macro in (*MACROS, f"DIM={dimensions}")]
    command = [*compiler, "-E", "-xc", "-std=c11", f"-I{Path('csrc').absolute()}", *macros, "-"]
    program = Program(subprocess.check_output(command, input=PROBE, text=True))
    kernels, uses, shared = [], [], dict[Any, Shared]()
    for _, name, (totals, is_busy) in program.function("listed").body[1][0][1][2]:
        arguments = program.function(name).parameters[1][1].base
        copies = (False, True) if program.constant(is_busy) else (False,)
        graphs = [trace(program, shared, name, program.constant(totals), inner) for inner in copies]
        kernel, used = emit.kernel(name, arguments, graphs, [transposed(g) for g in graphs])
        kernels.append(kernel)
        uses.append(used)
    kernels = [*map(emit.functions, shared.values()), *kernels]
    return LOOPS.format("\n".join(kernels)), USES.format("\n".join(uses), dimensions)
