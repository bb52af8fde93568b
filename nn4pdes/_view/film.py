"""Animations."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, cast

from .._base import PathLike, as_path, check, replacing, require_folder
from .._engine import Flow
from .._errors import CaseError
from .._io.results import to_dataset
from . import plot


def _movie_writer(suffix: str, fps: float) -> Any:
    from matplotlib import animation

    if check.choice("suffix of the animation", suffix, (".gif", ".mp4")) == ".gif":
        return animation.PillowWriter(fps=fps)  # type: ignore[arg-type]
    try:
        from imageio_ffmpeg import get_ffmpeg_exe

        program = get_ffmpeg_exe()
    except (ImportError, RuntimeError) as error:
        advice = "an MP4 needs ffmpeg: pip install 'nn4pdes[plot]', or write a .gif"
        raise CaseError(advice) from error

    class Writer(animation.FFMpegWriter):
        @classmethod
        def bin_path(cls) -> str:
            return str(program)

    return Writer(fps=fps)  # type: ignore[arg-type]


@contextmanager
def _recording(path: PathLike, fps: float, draw: Callable[[Any, Any], object]) -> Iterator[Any]:
    """Yields a function that adds a frame. The frames so far are kept if the block fails."""
    from matplotlib.figure import Figure

    file, figure = as_path("path", path), Figure(layout="constrained")
    writer, frames = _movie_writer(file.suffix, check.positive("fps", fps)), 0
    require_folder(file)

    def add(frame: Any) -> None:
        nonlocal frames
        figure.clear()
        draw(figure, frame)
        if frames == 0:
            writer.setup(figure, stack.enter_context(replacing(file, file.suffix.lower())), dpi=100)
        writer.grab_frame()
        frames += 1

    stack = ExitStack()
    try:
        yield add
    finally:
        if frames:
            with stack:
                writer.finish()


@contextmanager
def _filming(
    path: PathLike, fps: float, field: str, options: dict[str, Any], known: list[Any]
) -> Iterator[Callable[[Any], object]]:
    """Yields a function that adds a frame. The `known` frames choose the plane.

    Slices are drawn at the end, when the colour scale that holds them all is known.
    """
    cut, field = plot._take_cut(options), plot._field_name(field, known[0]["fraction"].ndim)
    with _recording(path, fps, lambda fig, f: plot._draw(fig, None, f, field, {}, options)) as add:
        if plot._shows_surface(known[0], field, cut):
            yield add
            return
        if "z" in known[0].dims:
            cut = cut or plot._default_cut(*known)
        slices: list[Any] = []
        try:
            yield lambda frame: slices.append(plot._slice(frame, cut).copy(deep=True))
        finally:
            if field != "fraction" and slices and not hasattr(options.get("norm"), "vmin"):
                options.setdefault("vmin", min(float(plot._values(s, field).min()) for s in slices))
                options.setdefault("vmax", max(float(plot._values(s, field).max()) for s in slices))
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
    if isinstance(source, Flow):
        if source._engine.part.size > 1:
            raise CaseError("under MPI, write a .nc result and animate that")
        until = check.number("until", until, source.time)
        first, every = to_dataset(source._engine, copy=False), every or (until - source.time) / 50
        with _filming(path, fps, field, options, [first]) as add:
            add(first)
            cast(Any, source).run(
                until, every or None, callback=lambda s: add(to_dataset(s._engine, copy=False))
            )
        return
    with plot._dataset(source) as result:
        if "time" not in result.dims:
            raise CaseError("an animation needs a result with several frames")
        frames = [result.isel(time=k) for k in range(result.sizes["time"])]
        with _filming(path, fps, field, options, frames) as add:
            for frame in frames:
                add(frame)
