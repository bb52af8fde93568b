"""Pictures."""

import importlib.util
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base import PathLike, as_path, check, require_folder
from .._engine import Flow
from .._errors import CaseError
from .._geometry import AXES
from .._io.checkpoint import load_checkpoint
from .._io.results import to_dataset

LABELS = {"fraction": "liquid fraction", "pressure": "pressure (Pa)", "speed": "speed (m/s)"}
LABELS |= {f"velocity_{axis}": f"velocity along {axis} (m/s)" for axis in AXES}
WATER_COLOUR, SOLID_COLOUR, BODY_COLOUR = "#2b7bba", "#666666", "#c98a3d"
# A 3D surface is drawn from about this many cells at most.
SURFACE_CELLS = 96**3


@contextmanager
def _dataset(source: Any) -> Iterator[Any]:
    import xarray

    if isinstance(source, str | os.PathLike):
        path = as_path("the result", source)
        if path.suffix.lower() in (".pvd", ".vtkhdf"):
            raise CaseError(f"{path} is for ParaView; plot a .nc result or a checkpoint")
        if path.suffix.lower() == ".nc":
            with path.open("rb") as file:
                reader = {b"CDF": "scipy", b"\x89HD": "h5netcdf"}.get(file.read(3))
            if reader is None:
                raise CaseError(f"{path} is not a NetCDF file")
            with (
                xarray.open_dataset(path, engine=reader, cache=False) as opened,
                _dataset(opened),
            ):
                yield opened
            return
        source = Flow._of(load_checkpoint(path, "cpu", None, None, None)[0])
    if isinstance(source, Flow):
        yield to_dataset(source._engine, copy=False)
    elif isinstance(source, xarray.Dataset) and "fraction" in source and "time" in source.coords:
        yield source
    else:
        raise CaseError("a picture needs a Simulation, or a result that nn4pdes wrote")


def _field_name(field: str, ndim: int) -> str:
    names = list(LABELS)[: 3 + ndim]
    return "speed" if field == "velocity" else check.choice("field", field, names)


def _values(frame: Any, field: str) -> Any:
    if field == "speed":
        return np.sqrt((frame["velocity"] ** 2).sum("component"))
    if field.startswith("velocity"):
        return frame["velocity"].isel(component=AXES.index(field[-1]))
    return frame[field]


def _length(frame: Any, axis: str) -> float:
    return float(frame[axis][0] + frame[axis][-1])


def _plane(frame: Any, cut: dict[str, float]) -> Any:
    if "z" not in frame.dims:
        if cut:
            raise CaseError("x, y and z choose a slice of a 3D grid, and this one is 2D")
        return frame
    if len(cut) > 1:
        raise CaseError("a slice needs only one of x, y and z")
    for axis, position in cut.items():
        check.number(axis, position, 0, _length(frame, axis) * (1 + 1e-9))
    return frame.sel(cut, method="nearest")


def _default_cut(*frames: Any) -> dict[str, float]:
    """The upright plane that shows the most of both fluids."""
    variance = np.sum([frame["fraction"].var(("x", "z")).values for frame in frames], 0)
    best = np.flatnonzero(variance >= variance.max() * (1 - 1e-3))
    return {"y": float(frames[0]["y"][best[len(best) // 2]])}


def _draw_bodies(ax: Any, room: Any, extent: tuple[float, ...]) -> None:
    """Their outline lies between the cells' centres, and goes on to the sides."""
    x, y = (
        np.concatenate([[low], np.linspace(low, high, 2 * count + 1)[1::2], [high]])
        for low, high, count in zip(extent[::2], extent[1::2], room.shape[::-1])
    )
    ax.contourf(x, y, np.pad(room, 1, "edge"), [-1, 0.5], colors=[BODY_COLOUR], zorder=2.5)


def _draw_plane(ax: Any, frame: Any, field: str, colorbar: bool, style: dict[str, Any]) -> None:
    from matplotlib.colors import LinearSegmentedColormap, ListedColormap

    across, up = frame["fraction"].dims
    mirrored = bool(frame.attrs.get("axisymmetric"))
    width, height = _length(frame, across), _length(frame, up)
    extent = (-width if mirrored else 0, width, 0, height)

    def picture(array: Any, sign: int = 1) -> Any:
        values = array.values.T
        return np.hstack([sign * values[:, ::-1], values]) if mirrored else values

    water = LinearSegmentedColormap.from_list("water", ["white", WATER_COLOUR])
    defaults = {"cmap": water, "vmin": 0, "vmax": 1} if field == "fraction" else {}
    values = picture(_values(frame, field), -1 if field == "velocity_x" else 1)
    image = ax.imshow(values, origin="lower", extent=extent, **(defaults | style))
    fraction = picture(frame["fraction"])
    if field != "fraction" and min(fraction.shape) > 1 and fraction.min() < 0.5 < fraction.max():
        ax.contour(fraction, [0.5], colors="white", linewidths=1, origin="lower", extent=extent)
    if "open_volume" in frame and (room := picture(frame["open_volume"])).min() < 0.5:
        _draw_bodies(ax, room, extent)
    if "solid" in frame:
        solid = np.ma.masked_equal(picture(frame["solid"]), 0)
        ax.imshow(
            solid,
            origin="lower",
            extent=extent,
            cmap=ListedColormap([SOLID_COLOUR]),
            zorder=2.5 * ("open_volume" in frame),
        )
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=LABELS[field], shrink=0.8)
    ax.set(xlabel=f"{'r' if mirrored else across} (m)", ylabel=f"{up} (m)")
    ax.locator_params(axis="x", nbins=max(2, min(6, round(6 * (width - extent[0]) / height))))


def _draw_surface(ax: Any, frame: Any) -> None:
    from matplotlib.colors import LightSource
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection
    from skimage.measure import marching_cubes

    stride = math.ceil((frame["fraction"].size / SURFACE_CELLS) ** (1 / 3))
    size = np.array([_length(frame, axis) for axis in AXES])
    polygons, colours = [], []
    if "open_volume" in frame:
        frame = frame.assign(body=(1 - frame["open_volume"]) - frame.get("solid", 0))
    for name, colour in (
        ("fraction", WATER_COLOUR),
        ("solid", SOLID_COLOUR),
        ("body", BODY_COLOUR),
    ):
        if name not in frame:
            continue
        values = frame[name][::stride, ::stride, ::stride].values.astype(np.float32)
        # Where the liquid wets the lid, the gas is the thing to see.
        values = 1 - values if name == "fraction" and values[..., -1].min() > 0.5 else values
        if name == "fraction" and "body" in frame:
            values *= frame["open_volume"][::stride, ::stride, ::stride].values > 0.25
        if values.max() > 0.5:
            points, faces, *_ = marching_cubes(np.pad(values, 1), 0.5, allow_degenerate=False)
            polygons.append(((points - 0.5) * size / values.shape)[faces[:, ::-1]])
            colours += [colour] * len(faces)
    if polygons:
        light = LightSource(azdeg=130, altdeg=50)
        options = {"shade": True, "lightsource": light, "linewidths": 0, "antialiased": False}
        ax.add_collection3d(
            Poly3DCollection(np.concatenate(polygons), facecolors=colours, **options)
        )
    for axis, length in zip(AXES, size):
        ax.set(**{f"{axis}lim": (0, length), f"{axis}label": f"{axis} (m)"})
        ax.locator_params(axis=axis, nbins=max(1, round(5 * length / size.max())))
    ax.set_box_aspect(size, zoom=0.88)


def _shows_surface(frame: Any, field: str, cut: dict[str, float]) -> bool:
    wanted = "z" in frame.dims and not cut and field == "fraction"
    return wanted and importlib.util.find_spec("skimage") is not None


def _slice(frame: Any, cut: dict[str, float]) -> Any:
    """A 2D frame, which says where it was cut."""
    if "z" in frame.dims:
        cut = cut or _default_cut(frame)
    where = "".join(f", {axis} = {position:.3g} m" for axis, position in cut.items())
    return _plane(frame, cut).assign_attrs(where=where)


def _draw(
    figure: Any, ax: Any, frame: Any, field: str, cut: dict[str, float], style: dict[str, Any]
) -> Any:
    field, style = _field_name(field, frame.sizes.get("component", 2)), dict(style)
    colorbar = style.pop("colorbar", field != "fraction")
    if (
        "where" not in frame.attrs
        and _shows_surface(frame, field, cut)
        and getattr(ax, "name", "3d") == "3d"
    ):
        _draw_surface(ax := ax or figure.add_subplot(projection="3d"), frame)
    else:
        frame = frame if "where" in frame.attrs else _slice(frame, cut)
        _draw_plane(ax := ax or figure.add_subplot(), frame, field, colorbar, style)
    ax.set_title(f"t = {float(frame['time']):.4g} s{frame.attrs.get('where', '')}")
    return ax


def _take_cut(options: dict[str, Any]) -> dict[str, float]:
    return {axis: x for axis in AXES if (x := options.pop(axis, None)) is not None}


def plot(
    source: Any,
    field: str = "fraction",
    *,
    time: float | None = None,
    ax: Any = None,
    path: PathLike | None = None,
    **options: Any,
) -> Any:
    """Draws a simulation, a result or a checkpoint, and returns the matplotlib axes.

    `field` is "fraction", "pressure", "speed" or "velocity_x", and so on. In 3D, `x=`, `y=` or
    `z=` picks a slice; otherwise the interface is drawn, if scikit-image is installed. `time`
    picks a result's nearest frame, by default the last. `path` saves the picture instead of
    showing it. Other options are `colorbar` and those of `imshow`.
    """
    from matplotlib.figure import Figure

    with _dataset(source) as frame:
        if frame is None:
            return None
        if "time" in frame.dims:
            frame = frame.isel(time=-1) if time is None else frame.sel(time=time, method="nearest")
        figure = None
        if ax is None and path is None:
            from matplotlib import pyplot

            figure = pyplot.figure(layout="constrained")
        elif ax is None:
            figure = Figure(layout="constrained")
        ax = _draw(figure, ax, frame, field, _take_cut(options), options)
        if path is not None:
            require_folder(file := as_path("path", path))
            ax.figure.savefig(file, dpi=130, bbox_inches="tight")
        return ax
