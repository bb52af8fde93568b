"""Runs the named benchmarks, or all but the long ones, and prints Markdown tables."""

import argparse

from . import (
    accuracy,
    coupling,
    gpu_card,
    gpu_experiments,
    gpu_model,
    gradients,
    parallel,
    solver,
    splashes,
    stages,
)

USUAL = {
    "solutions": solver.solutions,
    "splashes": splashes.splashes,
    "accuracy": accuracy.accuracy,
    "scaling": solver.scaling,
    "stages": stages.stages,
    "threads": parallel.threads,
    "ranks": parallel.ranks,
    "convolve": coupling.convolve,
    "callback": coupling.callback,
    "gauges": coupling.gauges,
    "bodies": coupling.bodies,
    "network": coupling.network,
    "gradients": gradients.cost,
}
LONG = {
    "gpu-registers": gpu_model.registers,
    "gpu-launches": gpu_model.launches,
    "gpu-features": gpu_card.feature_times,
    "gpu-kernels": gpu_card.kernel_shares,
    "gpu-experiments": gpu_experiments.experiments,
    "gpu-paper": gpu_card.paper_times,
    "iterations": solver.iterations,
    "splash-gradients": gradients.through_a_splash,
    "model-2": solver.model_2,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(USUAL | LONG))
    parser.add_argument("--device", default="cpu")
    parser.add_argument(
        "--cells", type=int, nargs="+", help="the grids of `iterations` and the GPU's tables"
    )
    parser.add_argument("--coarsen", type=int, default=1, help="the grids of `gpu-paper`")
    parser.add_argument(
        "--peer",
        metavar="COMMAND",
        help="in place of interFoam: given a case's name, runs it and prints JSON with cpu_seconds",
    )
    parser.add_argument(
        "--against", metavar="COMMIT", default=splashes.FIRST_RELEASE, help="for `splashes`"
    )
    options = parser.parse_args()
    if unknown := set(options.names) - (USUAL | LONG).keys():
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    for name in options.names or USUAL:
        print(f"\n## {name}\n")
        (USUAL | LONG)[name](options)
