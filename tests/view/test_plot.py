from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

from nn4pdes import CaseError, Simulation, animate, cases, plot

from ..helpers import assortment


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_a_picture_shows_the_field_the_right_way_up():
    sim = Simulation(assortment("plic")["channel"])
    for field, values in (("fraction", sim.fraction), ("velocity_y", sim.velocity[1])):
        (image,) = sim.plot(field).images
        np.testing.assert_array_equal(image.get_array(), values.T)
        assert image.origin == "lower"
        assert image.get_extent() == pytest.approx([0, 1, 0, 0.9])
    with pytest.raises(CaseError, match="did you mean 'pressure'"):
        sim.plot("presure")


def test_three_dimensions():
    pytest.importorskip("skimage")
    sim = Simulation(assortment("plic")["column_3d"])
    assert len(sim.plot().collections) == 1
    np.testing.assert_array_equal(
        sim.plot("pressure", y=0.04).images[0].get_array(), sim.pressure[:, 1].T
    )


def test_animations():
    sim = Simulation(cases.dam_break(16))
    sim.run(0.2, 0.05, "out.nc")
    animate("out.nc", "result.gif", "speed")
    animate(sim, "live.gif", until=0.3, every=0.05)
    for name, frames in (("result.gif", 5), ("live.gif", 3)):
        with Image.open(name) as movie:
            assert movie.n_frames == frames
    assert plot("out.nc", time=0.11).get_title() == "t = 0.1 s"
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    animate("out.nc", "result.mp4")
    assert ffmpeg.count_frames_and_secs("result.mp4")[0] == 5
    assert not list(Path().glob(".*"))


def test_notebook_displays():
    for thing in (
        cases.paper_model(3),
        cases.rising_bubble(),
        Simulation(assortment("plic")["column"]),
    ):
        text = thing._repr_html_()
        assert "side x-" in text
        assert "data:image/png" in text


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_frames_of_a_film_share_a_plane_and_a_scale(ndim, monkeypatch):
    from matplotlib.figure import Figure

    seen, save = [], Figure.savefig

    def watch(figure, *arguments, **options):
        image = figure.axes[0].images[0]
        where = figure.axes[0].get_title().partition(",")[2]
        seen.append((where, image.get_clim(), image.get_array().max()))
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", watch)
    case = cases.dam_break(16, ndim)
    Simulation(case).run(0.4, 0.1, "run.nc")
    for source, options in (("run.nc", {}), (Simulation(case), {"until": 0.4, "every": 0.1})):
        seen.clear()
        animate(source, "film.gif", "speed", **options)
        planes, scales, tops = zip(*seen)
        assert (len(seen), len(set(planes))) == (5, 1)
        assert set(scales) == {(0, max(tops))}
