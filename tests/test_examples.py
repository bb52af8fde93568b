"""What the README, the manual, examples/ and notebooks/ show does run."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import nn4pdes
from nn4pdes import Case, Fluid, Simulation, cases
from nn4pdes._cli import main

from .helpers import ROOT, python

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_and_links_of_a_page(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
    exec("\n".join(blocks(page, "python")), {"__name__": "page"})
    for text in blocks(page, "toml"):
        Path("case.toml").write_text(text)
        Simulation(Case.from_toml("case.toml")).step()


def test_the_manual_names_the_whole_api():
    text = (ROOT / "docs/api.md").read_text()
    modules = (nn4pdes, nn4pdes.cases, nn4pdes.measure, nn4pdes.ops)
    names = [name for module in modules for name in module.__all__] + dir(Simulation)
    assert [
        name for name in names if not name.startswith("_") and not re.search(rf"\b{name}\b", text)
    ] == []


@pytest.mark.parametrize("name", ["dam_break.py", "learned_force.py", "split_run.py"])
def test_a_script(name):
    assert python((ROOT / "examples" / name).read_text())


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.name)
def test_a_case_file(path):
    assert main(["run", str(path), "--picture", "out.png"]) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("examples/gallery/*.py")), ids=lambda path: path.name
)
def test_a_job_of_the_gallery_starts_and_draws(path, monkeypatch):
    """`make gallery` runs them to the end."""
    monkeypatch.setattr(Simulation, "run", lambda sim, until: sim.step())
    runpy.run_path(str(path))
    picture = path.stem.replace("_", "-") + ".png"
    assert Path(picture).stat().st_size > 5000
    assert f"figures/gallery/{picture}" in (ROOT / "docs/gallery.md").read_text()
    assert len(path.read_text().splitlines()) < 40


def test_the_printed_scheme_agrees_at_ratio_2_and_diverges_at_1000():
    run = runpy.run_path(str(ROOT / "examples/printed_scheme.py"))["run"]
    sim = Simulation(cases.dam_break(64, method="compressive", order=1, gas=Fluid(500, 1e-3)))
    start, (x, y) = np.array(sim.fraction), sim.case.grid.mesh()
    sim.run(0.15)
    printed = run(2, 0.15)
    for position in (x, y):
        moved = [
            np.average(position, weights=c) - np.average(position, weights=start)
            for c in (printed, sim.fraction)
        ]
        assert moved[0] == pytest.approx(moved[1], rel=0.1)
    with pytest.raises(OverflowError, match=r"in step 1$"):
        run(1000, 0.15)


EVERY_NOTEBOOK = pytest.mark.parametrize(
    "path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name
)


@pytest.mark.slow
@EVERY_NOTEBOOK
def test_a_notebook(path, monkeypatch):
    from notebooks.refresh import executed

    monkeypatch.delenv("MPLBACKEND")
    assert "image/png" in str(executed(path))


@EVERY_NOTEBOOK
def test_a_notebook_shows_its_outputs_and_is_small(path):
    text = path.read_text()
    assert "image/png" in text
    assert '"execution_count": null' not in text
    assert len(text) < 300_000


def test_the_papers_figures_are_drawn(tmp_path):
    from validation.paper.__main__ import main

    for names, coarsen in (
        (["model-1", "bubble", "shape", "speeds"], "16"),
        (["model-7", "model-8", "orders", "obstacle", "mass"], "32"),
    ):
        main([*names, "--coarsen", coarsen, "--folder", str(tmp_path)])
    drawn = {path.name for path in tmp_path.glob("*.png")}
    assert drawn == set(re.findall(r"figures/(paper-.*png)", (ROOT / "docs/paper.md").read_text()))
