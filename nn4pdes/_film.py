"""Animations."""

import importlib.util
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from . import _checks as check
from . import _plot
from ._errors import CaseError
from ._files import as_path, hidden, require_folder
from ._results import to_dataset
from ._simulation import PathLike, Simulation


def _movie_writer(suffix: str, fps: float) -> Any:
    from matplotlib import animation

    if check.choice("suffix of the animation", suffix, (".gif", ".mp4")) == ".gif":
        return animation.PillowWriter(fps=fps)  # type: ignore[arg-type]
    program = shutil.which("ffmpeg")
    if program is None and importlib.util.find_spec("imageio_ffmpeg"):
        import imageio_ffmpeg

        program = imageio_ffmpeg.get_ffmpeg_exe()
    if program is None:
        raise CaseError("an MP4 needs ffmpeg: pip install 'nn4pdes[plot]', or write a .gif")

    class Writer(animation.FFMpegWriter):
        @classmethod
        def bin_path(cls) -> str:
            return str(program)

    return Writer(fps=fps)  # type: ignore[arg-type]


@contextmanager
def _recording(path: PathLike, fps: float, draw: Callable[[Any, Any], object]) -> Iterator[Any]:
    """Yields a function that adds a frame. The frames so far are kept if the block fails."""
    from matplotlib.figure import Figure

    file = as_path("path", path)
    writer, figure = (
        _movie_writer(file.suffix, check.positive("fps", fps)),
        Figure(layout="constrained"),
    )
    require_folder(file)
    partial, frames = hidden(file, "partial" + file.suffix.lower()), 0

    def add(frame: Any) -> None:
        nonlocal frames
        figure.clear()
        draw(figure, frame)
        if frames == 0:
            writer.setup(figure, partial, dpi=100)
        writer.grab_frame()
        frames += 1

    try:
        yield add
    finally:
        if frames:
            writer.finish()
            partial.replace(file)


@contextmanager
def _filming(
    path: PathLike, fps: float, field: str, options: dict[str, Any], known: list[Any]
) -> Iterator[Callable[[Any], object]]:
    """Yields a function that adds a frame. The `known` frames choose the plane.

    Slices are drawn at the end, when the colour scale that holds them all is known.
    """
    cut, field = _plot._take_cut(options), _plot._field_name(field, known[0]["fraction"].ndim)
    with _recording(path, fps, lambda fig, f: _plot._draw(fig, None, f, field, {}, options)) as add:
        if _plot._shows_surface(known[0], field, cut):
            yield add
            return
        if "z" in known[0].dims:
            cut = cut or _plot._default_cut(*known)
        slices: list[Any] = []
        try:
            yield lambda frame: slices.append(_plot._slice(frame, cut).copy(deep=True))
        finally:
            if field != "fraction" and slices and not hasattr(options.get("norm"), "vmin"):
                options.setdefault(
                    "vmin", min(float(_plot._values(s, field).min()) for s in slices)
                )
                options.setdefault(
                    "vmax", max(float(_plot._values(s, field).max()) for s in slices)
                )
            for frame in slices:
                add(frame)


def animate(
    source: Any,
    path: PathLike,
    field: str = "fraction",
    *,
    until: float | None = None,
    every: float | None = None,
    fps: float = 20,
    **options: Any,
) -> None:
    """Writes a GIF or an MP4 of a result; or runs a simulation to `until`, and films it.

    Other options are those of `plot`. All frames share one plane and one colour scale.
    """
    if isinstance(source, Simulation):
        if source._state.part.size > 1:
            raise CaseError("under MPI, write a .nc result and animate that")
        until = check.number("until", until, source.time)
        first, every = to_dataset(source._state, copy=False), every or (until - source.time) / 50
        with _filming(path, fps, field, options, [first]) as add:
            add(first)
            source.run(
                until, every or None, callback=lambda s: add(to_dataset(s._state, copy=False))
            )
        return
    with _plot._dataset(source) as result:
        if "time" not in result.dims:
            raise CaseError("an animation needs a result with several frames")
        frames = [result.isel(time=k) for k in range(result.sizes["time"])]
        with _filming(path, fps, field, options, frames) as add:
            for frame in frames:
                add(frame)
