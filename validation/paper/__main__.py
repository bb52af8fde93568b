"""Redraws the figures of docs/paper.md, and prints the numbers that it quotes."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from matplotlib.figure import Figure

from .figures import FIGURES

FOLDER = Path(__file__).parents[2] / "docs" / "figures"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m validation.paper", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(FIGURES)}; by default all")
    parser.add_argument("--coarsen", type=int, help="1 is the paper's own size")
    parser.add_argument("--folder", type=Path, default=FOLDER, help="where the pictures go")
    parser.add_argument("--jobs", type=int, default=1, help="how many runs go at once")
    options = parser.parse_args(arguments)
    for name in set(options.names) - FIGURES.keys():
        parser.error(f"there is no figure {name!r}; choose from {', '.join(FIGURES)}")
    if min(options.jobs, 1 if options.coarsen is None else options.coarsen) < 1:
        parser.error("--coarsen and --jobs must be at least 1")
    plans = {name: FIGURES[name] for name in options.names or FIGURES}
    options.folder.mkdir(parents=True, exist_ok=True)
    pool = ProcessPoolExecutor(options.jobs, get_context("spawn"))
    started = {
        name: [pool.submit(run, options.coarsen or plan.coarsen) for run in plan.runs]
        for name, plan in plans.items()
    }
    try:
        for name, plan in plans.items():
            results = [run.result() for run in started[name]]
            figure = Figure(plan.inches, layout="constrained")
            plan.draw(figure, *results)
            figure.savefig(
                path := options.folder / f"paper-{name}.png", dpi=90, metadata={"Software": None}
            )
            print(path, flush=True)
            for result in results:
                print(
                    "   ",
                    ", ".join(f"{k} {v:.4g}" for k, v in result.items() if isinstance(v, float)),
                )
    finally:
        pool.shutdown(cancel_futures=True)


if __name__ == "__main__":
    main()
