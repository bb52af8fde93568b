"""Redraws the figures and the table of docs/validation.md from the results of the full runs."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nn4pdes import reference

from .test_full import RESULTS

DOCS = Path(__file__).parent.parent / "docs"
METHODS = ("thinc", "compressive")
RADII = (0.45, 0.5, 0.7, 0.926, 0.96)
SIGNED, PERCENT, SMALL, PLAIN = "{:+.2%}", "{:.1%}", "{:.0e}", "{:.2f}"
# The runs whose worst value a row gives, its key, its label, its form and the default's limit.
ROWS = [
    (
        "column",
        "front_error",
        "2D column, 128²: front against interFoam and Basilisk",
        PERCENT,
        "3%",
    ),
    ("column", "drift", "its volume, to 1 s", SMALL, "1e-05"),
    ("column", "overshoot", "its fraction beyond 0 or 1", SMALL, "1e-05"),
    ("column", "thickness", "its interface, in cells", PLAIN, "2"),
    ("column", "energy_gain", "its highest energy over the first", SIGNED, "2%"),
    ("column_3d", "centroid_error", "3D column, 64³: centroid against 0.1095 m", SIGNED, "1%"),
    ("column_3d", "asymmetry", "its asymmetry", SMALL, "1e-03"),
    ("pool", "speed", "Still pool, 2 s: speed in m/s", SMALL, "1e-03"),
    ("pool", "pressure_error", "its pressure at the floor", SMALL, "1e-03"),
    ("disk", "error", "Zalesak's disk (100² and 128²)", PERCENT, "3.8%"),
    ("vortex", "error", "Reversed vortex, 128²", PERCENT, "3.7%"),
    ("martin_moyce", "height_error", "Martin and Moyce, 512²: height over h0", "{:.3f}", "0.04"),
    ("martin_moyce", "lead", "the front's lead in t √(2g/w0)", PLAIN, "0.4"),
    *(
        (f"duineveld_{r}", "speed_error", f"Duineveld, radius {r} mm: speed", "{:+.1%}", "6%")
        for r in RADII
    ),
    (
        "duineveld_*",
        "aspect_error",
        "their aspect ratios against Herrada and Eggers",
        "{:+.1%}",
        "5%",
    ),
    ("duineveld_*", "shed", "their gas shed or lost", "{:.2%}", "1%"),
    ("hysing_1", "speed_error", "Hysing 1, 80×160: peak speed", SIGNED, "0.5%"),
    ("hysing_1", "centroid_error", "its final centroid", SIGNED, "0.5%"),
    ("hysing_1", "circularity_error", "its least circularity", SIGNED, "0.5%"),
    ("hysing_2", "speed_error", "Hysing 2, 80×160: first peak", SIGNED, "1%"),
    ("hysing_2", "centroid_error", "its final centroid", SIGNED, "1%"),
    ("adelsberger", "speed_error", "Adelsberger, 64×64×128: speed, over its peak", PERCENT, "2%"),
    ("drop_2d", "jump_error", "Resting 2D drop, radius 16 cells: Laplace jump", SIGNED, "0.5%"),
    ("drop_2d", "capillary_number", "its capillary number", SMALL, "1e-05"),
    ("drop_3d", "jump_error", "Resting 3D drop, radius 16 cells: Laplace jump", SIGNED, "0.5%"),
    ("drop_3d", "capillary_number", "its capillary number", SMALL, "1e-04"),
    ("small_drop", "moved", "Radius 8 cells, 2,000 steps: cells moved", PLAIN, "0.5"),
    ("lamb", "frequency_error", "Oscillating drop, radius 32 cells: frequency", SIGNED, "2%"),
    ("model_*", "drift", "Models 2 to 8, coarsened 16 times: volume", SMALL, "1e-05"),
]


def results(method: str, pattern: str) -> list[dict[str, Any]]:
    return [
        json.loads(path.read_text()) for path in sorted(RESULTS.glob(f"{method}.{pattern}.json"))
    ]


def table() -> str:
    lines = ["| | thinc | compressive | limit |", "| --- | --: | --: | --: |"]
    for pattern, key, label, form, limit in ROWS:
        values = [
            [run[key] for run in results(method, pattern) if key in run] for method in METHODS
        ]
        cells = [
            form.format(max(own, key=abs) + 0.0).replace("0e+00", "0") if own else ""
            for own in values
        ]
        lines.append(f"| {label} | {' | '.join(cells)} | {limit} |")
    return "\n".join(lines)


def curves(ax: Any, run: str, key: str, published: reference.Table, label: str) -> None:
    ax.plot(published["time"], published[key], "k.", label=label)
    for method, style in zip(METHODS, ("C0-", "C1--")):
        for result in results(method, run):
            ax.plot(*result[key], style, label=method)


def points(ax: Any, runs: str, scale: float, key: str) -> None:
    for method, style in zip(METHODS, ("C0o", "C1x")):
        rows = np.array([(run["diameter"] * scale, run[key]) for run in results(method, runs)])
        ax.plot(*rows.reshape(-1, 2).T, style, label=method)


def draw_column(front: Any, height: Any) -> None:
    curves(front, "martin_moyce", "front", reference.MARTIN_MOYCE_FRONT, "Martin and Moyce")
    curves(height, "martin_moyce", "height", reference.MARTIN_MOYCE_HEIGHT, "Martin and Moyce")
    front.set(xlabel="t √(2g/w0)", ylabel="front / w0", xlim=(0, 3.6), ylim=(0.8, 5.2))
    height.set(xlabel="t √(2g/h0)", ylabel="height / h0")


def draw_bubbles(speed: Any, shape: Any, small: Any) -> None:
    speed.plot(
        1e3 * reference.DUINEVELD["radius"], reference.DUINEVELD["speed"], "k.", label="Duineveld"
    )
    points(speed, "duineveld_*", 500, "speed")
    speed.set(xlabel="radius (mm)", ylabel="terminal speed (m/s)")
    shapes = reference.HERRADA_EGGERS
    shape.plot(1e3 * shapes["radius"], shapes["aspect_ratio"], "k.:", label="Herrada and Eggers")
    points(shape, "duineveld_*", 500, "aspect_ratio")
    shape.set(xlabel="radius (mm)", ylabel="width / height")
    for data, style, label in (
        (reference.CLIFT, "k.", "Clift et al."),
        (reference.CLIFT_CONTAMINATED, "k:", "contaminated"),
    ):
        small.plot(1e3 * data["diameter"], data["speed"], style, label=label)
    points(small, "clift_*", 1e3, "speed")
    small.set(xlabel="diameter (mm)", ylabel="terminal speed (m/s)")


def draw_benchmarks(*axes: Any) -> None:
    tables = {
        "hysing_1": reference.HYSING_1,
        "hysing_2": reference.HYSING_2,
        "adelsberger": reference.ADELSBERGER,
    }
    for ax, (run, published) in zip(axes, tables.items()):
        curves(ax, run, "speed", published, run.replace("_", " ").title())
        ax.set(xlabel="time", ylabel="rise speed")


def main() -> None:
    for name, draw, panels in (
        ("column", draw_column, 2),
        ("bubbles", draw_bubbles, 3),
        ("benchmarks", draw_benchmarks, 3),
    ):
        figure = Figure((3.8 * panels, 3.3), layout="constrained")
        draw(*figure.subplots(1, panels))
        for ax in figure.axes:
            ax.legend()
        figure.savefig(DOCS / "figures" / f"{name}.png", dpi=100, metadata={"Software": None})
    page = DOCS / "validation.md"
    page.write_text(
        re.sub(r"^\| \| thinc .*?(?=\n\n)", lambda _: table(), page.read_text(), flags=re.M | re.S)
    )


if __name__ == "__main__":
    main()
