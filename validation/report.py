"""Redraws the figures and the table of docs/validation.md from the results of the full runs."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nn4pdes import reference

from .results import results

DOCS = Path(__file__).parent.parent / "docs"
METHODS = ("plic", "thinc", "compressive")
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
    (
        "current",
        "change",
        "Wave on a current, 64 cells: amplitude after five periods",
        "{:+.1%}",
        "10%",
    ),
    ("martin_moyce", "height_error", "Martin and Moyce, 512²: height over h0", "{:.3f}", "0.04"),
    ("martin_moyce", "lead", "the front's lead in t √(2g/w0)", PLAIN, "0.4"),
    *(
        (f"duineveld_{r}", "speed_error", f"Duineveld, radius {r} mm: speed", "{:+.1%}", "5%")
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
    ("coarse_*", "speed_error", "their speeds on grids half as fine", "{:+.1%}", "are further off"),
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
# The same for a study, of which each grid is given. Basilisk's are its recorded results for these
# tests, or those of a run of it on the same grid.
STUDIES = [
    (
        "vortices_*",
        "energy_lost",
        "Vortices, 32², 64², 128²: energy lost",
        "{:.2%}",
        "",
        "1% at 64²",
    ),
    ("vortices_*", "error", "their speed", "{:.2g}", "0.033, 0.0046, 0.0006", "falls threefold"),
    ("splash", "error", "2D column at 0.5 s: centroid against short steps", "{:+.1%}", "", "2%"),
    ("carried_*", "error", "Carried drop, 13, 26, 51 cells", "{:.2%}", "1.2%, 0.44%", "0.5% at 26"),
    ("heavy_*", "error", "at density ratio 1000", "{:.2%}", "3.6%, 1.7%", "1.7% at 26"),
    ("slanted_*", "error", "in a slanted stream", "{:.2%}", "", "0.5% at 26"),
    ("sphere_*", "error", "in 3D, 10 and 19 cells", "{:.2%}", "", "0.4% at 19"),
    (
        "wave_*",
        "error",
        "Gravity wave, 16, 32, 64 cells",
        "{:.2%}",
        "3.2%, 0.81%, 0.46%",
        "4%, 1.2%",
    ),
    ("air_*", "ratio", "Air over a wave: top speed over the surface's", "{:.1f}", "", "3"),
    ("tilted_*", "early", "Tilted pools, 5 s: speed in m/s", SMALL, "", "1e-04"),
    ("tilted_*", "late", "the same, 60 s", SMALL, "", "1e-02"),
    ("spin_*", "lost", "Spinning drop, radius 12, 24 cells: momentum lost", SIGNED, "", "0.5%"),
    (
        "ringing_*",
        "frequency_error",
        "Ringing drop, 6, 13, 26 cells: frequency",
        "{:+.1%}",
        "+1.4%, -0.5%, +0.1%",
        "5%, 1%, 1%",
    ),
]
# The runs of which a row gives the worst, its key, its label, its form and its limit.
DEGREES = "{:+.1f}°"
LIQUIDS = [
    ("ripple_*", "error", "Ripple on syrup, 30 to 10,000 Pa s: rate", "{:+.1%}", "5%"),
    ("ripple_*", "steps", "its steps", "{:.0f}", "do not grow"),
    ("current_*_08", "error", "Gravity current, 8 cells deep: length", "{:+.1%}", "3%"),
    ("current_*_16", "error", "16 cells deep", "{:+.1%}", "falls"),
    ("channel_*_0", "error", "Power-law channel, powers 0.3 to 3: profile", PERCENT, "2%"),
    ("channel_*_0.?", "error", "with a yield stress, plugs of 30 to 70%", PERCENT, "2%"),
    ("sessile_[2r]*", "error", "Drop on a wall, 30° to 150°: angle", DEGREES, "2°"),
    ("extreme_*", "error", "at 15° and 165°", DEGREES, "5°"),
    ("sessile_3d_*", "error", "in 3D, at 30°, 60° and 135°", DEGREES, "2°"),
    ("meniscus_*", "error", "Meniscus, 30° to 150°: height", "{:+.1%}", "4%"),
    ("puddle_*", "error", "Puddle, 30° to 150°: depth", "{:+.1%}", "3%"),
    ("rise_*", "error", "Capillary rise: beyond the three codes' spread", PERCENT, "3%"),
    ("rise_*", "final_error", "its final height", "{:+.1%}", "2%"),
    ("slope_*", "slid", "Drop on an obstacle, slopes 0° to 70°: cells slid", PLAIN, "0.5"),
]
CONTACT = [
    ("landing_*", "error", "Drop let go over a wall, 30° to 165°: angle", DEGREES, "2°"),
    ("bounce_*", "error", "Bounce at 180°: time over Rayleigh's period", "{:+.1%}", "15%"),
    ("impulse_*", "error", "Impulse on a wall against the momentum lost", PERCENT, "5%"),
    ("orifice_*", "error", "Bubble and drop from a hole in a side: volume", "{:+.1%}", "10%"),
    ("held_*", "slid", "Drop with 95% of the weight that it can hold: cells slid", PLAIN, "0.5"),
    ("patches", "left", "Drop on two patches: share left on the drier", PERCENT, "1%"),
    ("splash_*", "speed", "Four minutes after a splash: speed in m/s", "{:.0e}", "2e-02"),
    ("splash_*", "volume", "its volume", "{:.0e}", "1e-05"),
]
OPEN_WATER = [
    ("swayed_*", "error", "Swayed tank: level against linear theory", PERCENT, "5%"),
    ("spun", "error", "Spun cylinder: cells off the parabola", PLAIN, "0.5"),
    ("spheric", "lag", "SPHERIC test 10: times of four impacts, in s", "{:+.3f}", "0.05"),
    ("lobovsky", "place", "Lobovský: place in the measured band", "{:+.2f}", "-1 to 1"),
    ("flume_*", "error", "Flume, 20 s: cells off its level", PLAIN, "0.33"),
    ("weir", "error", "Broad weir: discharge against critical flow", "{:+.1%}", "5%"),
    ("regular", "height_error", "Regular waves: height", "{:+.1%}", "5%"),
    ("regular", "reflection", "their reflection", PERCENT, "3%"),
    ("regular", "drift", "their mean level, over the height", "{:+.1%}", "2%"),
    ("sea_*", "error", "JONSWAP sea: significant height", "{:+.1%}", "5%"),
]
BODIES = [
    ("drag_*", "error", "Cylinder at Re 20: drag", SIGNED, "1%"),
    ("added_*", "error", "Cylinder and sphere: added mass", "{:+.1%}", "2%"),
    ("couette_*", "error", "Spinning cylinder: torque", "{:+.1%}", "2%"),
    (
        "slip-16",
        "error",
        "`Slip` sphere in a tube: drag with 16 cells in its radius",
        "{:+.1%}",
        "4%",
    ),
    ("slip-64", "error", "with 64", "{:+.1%}", "1%"),
    ("friction_*", "coefficient", "Slanted `Slip` walls: friction coefficient", "{:.0e}", "2e-04"),
    ("settling_*", "error", "Sphere in a tube of syrup: speed", "{:+.1%}", "2%"),
    ("beach_*", "speed", "Still pool on a beach, 20 s: speed in m/s", SMALL, "1e-03"),
    ("rest_*", "speed", "Float at rest, 5 s: speed in m/s", SMALL, "1e-03"),
    ("draught_*", "error", "Draught, at densities 0.05 to 0.9: cells off", "{:+.2f}", "0.1"),
    ("plunge_*", "drift", "A cube goes under and comes out: volume", SMALL, "1e-05"),
    ("kramer_*", "period_error", "Kramer's sphere: period", "{:+.1%}", "2%"),
    ("kramer_*", "extreme_error", "its first three extremes, over the drop", "{:+.3f}", "0.04"),
    ("hulme_*", "mass_error", "Hulme's sphere: added mass", "{:+.1%}", "5%"),
    ("hulme_*", "damping_error", "its damping", "{:+.1%}", "10%"),
    ("piston_*", "error", "Piston: height of its waves", "{:+.1%}", "3%"),
    ("synolakis", "error", "Synolakis' breaking wave: run-up", "{:+.1%}", "8%"),
    ("ren", "heave_error", "Ren's box, evenly filled: heave", "{:+.1%}", "15%"),
    ("ren", "pitch_error", "its pitch", "{:+.1%}", "15%"),
    ("ren", "drift_error", "its drift", "{:+.0%}", ""),
    ("heavy-ren", "pitch_error", "its pitch with 16% more inertia", "{:+.0%}", ""),
    ("wetted_*", "error", "Drop on a slanted body, 30° to 150°: angle", DEGREES, "3°"),
    ("wetted_*", "slid", "the cells that it slides", "{:+.1f}", ""),
]
MOST_GRIDS = 3


def worst(values: list[float], form: str) -> str:
    return form.format(max(values, key=abs) + 0.0).replace("0e+00", "0") if values else ""


def benchmark_table() -> list[str]:
    lines = [f"| | {' | '.join(METHODS)} | limit |", "| --- | --: | --: | --: | --: |"]
    for pattern, key, label, form, limit in ROWS:
        values = [[run[key] for run in results(m, pattern) if key in run] for m in METHODS]
        lines.append(f"| {label} | {' | '.join(worst(own, form) for own in values)} | {limit} |")
    return lines


def study_table() -> list[str]:
    lines = ["| | nn4pdes | Basilisk | limit |", "| --- | --- | --- | --- |"]
    for pattern, key, label, form, basilisk, limit in STUDIES:
        values = [run[key] for run in results("plic", pattern)]
        each = ", ".join(form.format(value) for value in values)
        ours = each if len(values) <= MOST_GRIDS else worst(values, form)
        lines.append(f"| {label} | {ours} | {basilisk} | {limit} |")
    return lines


def worst_table(title: str, rows: list[tuple[str, ...]]) -> list[str]:
    lines = [f"| {title} | worst | limit |", "| --- | --: | --: |"]
    for pattern, key, label, form, limit in rows:
        values = [run[key] for run in results("plic", pattern)]
        lines.append(f"| {label} | {worst(values, form)} | {limit} |")
    return lines


def bar_table() -> list[str]:
    places = np.unique(reference.LUTH["place"])
    lines = [
        f"| Gauge, m | {' | '.join(f'{x:g}' for x in places)} |",
        "| --- |" + " --: |" * len(places),
    ]
    for run in results("plic", "luth"):
        for key, label in (("errors", "the first three"), ("errors_by_first", "the first")):
            lines.append(
                f"| shift fitted to {label} | {' | '.join(f'{e:.0%}' for e in run[key])} |"
            )
    return lines


def curves(ax: Any, run: str, key: str, published: reference.Table, label: str) -> None:
    ax.plot(published["time"], published[key], "k.", label=label)
    for method, style in zip(METHODS, ("C0-", "C2:", "C1--")):
        for result in results(method, run):
            ax.plot(*result[key], style, label=method)


def points(ax: Any, runs: str, scale: float, key: str) -> None:
    for method, style in zip(METHODS, ("C0o", "C2+", "C1x")):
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
    text = page.read_text()
    kinds = {"Liquids": LIQUIDS, "Contact": CONTACT, "Open water": OPEN_WATER, "Bodies": BODIES}
    for lines in (
        benchmark_table(),
        study_table(),
        *map(worst_table, kinds, kinds.values()),
        bar_table(),
    ):
        old = re.search(rf"^{re.escape(lines[0][:20])}.*?(?=\n\n)", text, flags=re.M | re.S)
        assert old, f"{page} has no table headed {lines[0]}"
        text = text.replace(old[0], "\n".join(lines))
    page.write_text(text)


if __name__ == "__main__":
    main()
