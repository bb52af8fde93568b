"""Choosing among several GPUs, of which some cannot be used."""

import gc
import time
from pathlib import Path

import numpy as np
import pytest

from nn4pdes import CaseError, DeviceError, Simulation, cases, ops, sweep
from nn4pdes._cli import _parser, main, selftest
from nn4pdes._machine import devices

from ..helpers import ROOT
from ..stand_in import build_stand_in, counters_of

pytestmark = pytest.mark.xdist_group("gpu")


def only_cuda(library):
    return lambda kind: Path(library if kind == "cuda" else "absent")


@pytest.fixture
def cards(monkeypatch):
    library = build_stand_in()
    monkeypatch.setattr(devices, "library_path", only_cuda(library))
    gc.collect()
    counters = counters_of(library)
    counters.cards, counters.contexts = 4, 0
    yield counters
    counters.busy = counters.unbuilt = 0
    gc.collect()
    counters.cards, counters.selected = 1, -1


@pytest.mark.parametrize("selected", [-1, 3])
def test_only_the_chosen_card_is_touched_and_the_callers_stays_selected(cards, selected):
    cards.busy, cards.selected = 0b0001, selected
    Simulation(cases.dam_break(8), "cuda:2").step()
    ops.curvature(np.ones((5, 5)), (1, 1), device="cuda:2")
    assert (cards.contexts, cards.selected) == (0b0100, selected)


def test_ranks_take_the_cards_in_turn_and_pass_over_those_of_no_use(cards):
    cards.busy, cards.unbuilt = 0b0001, 0b0100
    for name in ("cuda", "auto"):
        assert [devices.find_device(name, rank).ordinal for rank in range(5)] == [1, 1, 3, 3, 1]


def test_a_card_of_no_use_says_why(cards, capsys):
    cards.busy, cards.unbuilt = 0b0001, 0b0100
    for name, words in (("cuda:0", "busy"), ("cuda:2", "NN4PDES_CUDA_ARCHS=sm_61")):
        with pytest.raises(DeviceError, match=f"{name} cannot be used: .*{words}"):
            Simulation(cases.dam_break(8), name)
    with pytest.raises(DeviceError, match="use cuda:0 to cuda:3"):
        Simulation(cases.dam_break(8), "cuda:4")
    assert main(["info"]) == 0
    rows = [line for line in capsys.readouterr().out.splitlines() if line.startswith("cuda:")]
    assert ["free" in row for row in rows] == [False, True, False, True]


def test_auto_warns_when_no_card_is_of_use(cards):
    cards.busy = 0b1111
    with pytest.warns(UserWarning, match="runs on the CPU.*busy"):
        assert Simulation(cases.dam_break(8), "auto").device == "cpu"


def test_a_sweeps_workers_take_the_cards_in_turn(cards):
    library, folder = build_stand_in(), Path.cwd()

    def card(point):
        devices.library_path = only_cuda(library)
        counters_of(library).cards = 4
        # Each point waits for the other, so that they are on two workers.
        (folder / f"started-{point}").touch()
        while not (folder / f"started-{1 - point}").exists():
            time.sleep(0.01)
        return {"card": int(Simulation(cases.dam_break(8), "cuda").device[-1])}

    assert sorted(sweep(card, {"point": [0, 1]}, workers=2)["card"].values) == [0, 1]


def test_the_command_line_starts_a_worker_for_each_card(cards, monkeypatch):
    def run_points(work, axes, executor, folder, workers):
        raise CaseError(f"{workers} workers")

    monkeypatch.setattr("nn4pdes._cli.sweeping.run_points", run_points)
    arguments = ["sweep", "dam-break", "--vary", "cells=8,9", "--device", "cuda"]
    options = _parser().parse_args(arguments)
    with pytest.raises(CaseError, match="4 workers"):
        options.function(options)


def test_a_grid_too_large_for_its_labels_is_refused(monkeypatch):
    monkeypatch.setattr(devices.Device, "memory", lambda _: 1e15)
    with pytest.raises(CaseError, match="32-bit labels"):
        Simulation(cases.dam_break(1630, 3, surface_tension=0.07))


@pytest.mark.parametrize(
    ("cards", "asked", "archs", "kinds"),
    [
        ("9.0 9.0", "", ["sm_90"], ["cuda"]),
        ("9.0 8.6", "", ["sm_90", "sm_86"], ["cuda"]),
        ("9.0", "sm_80", ["sm_80"], ["cuda"]),
        ("8.6", "all", ["sm_80", "sm_90", "sm_86"], ["cuda"]),
        ("13.0", "", ["sm_80", "sm_90"], ["cuda"]),
        ("", "", ["sm_80", "sm_90"], ["cuda", "hip"]),
    ],
)
def test_a_machine_with_a_card_builds_for_it_alone(monkeypatch, cards, asked, archs, kinds):
    from build_support import gpu

    monkeypatch.setattr(gpu, "find_tool", lambda name, *_: name)
    monkeypatch.setattr(gpu, "run", lambda _: cards.replace(" ", "\n"))
    monkeypatch.setattr(gpu, "local_archs", lambda k, own=gpu.local_archs: own(k) * (k == "cuda"))
    for name, value in (("CUDA_ARCHS", asked), ("HIP_ARCHS", ""), ("GPU", "")):
        monkeypatch.setenv(f"NN4PDES_{name}", value)
    known = ["sm_80", "sm_86", "sm_90"].__contains__
    assert gpu.wanted_archs("cuda", gpu.CUDA_ARCHS, known) == archs
    assert gpu.requested() == (kinds, False)


def test_the_build_finds_the_local_cards(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT)
    from build_support.gpu import local_archs

    monkeypatch.setenv("PATH", str(tmp_path))
    for tool, lines in (("nvidia-smi", "7.0 12.1"), ("rocm_agent_enumerator", "gfx000 gfx1031")):
        (tmp_path / tool).write_text(f"#!/bin/sh\nprintf '%s\\n' {lines}\n")
        (tmp_path / tool).chmod(0o755)
    assert (local_archs("cuda"), local_archs("hip")) == (["sm_70", "sm_121"], ["gfx1031"])
    (tmp_path / "nvidia-smi").write_text("#!/bin/sh\nexit 9\n")
    assert local_archs("cuda") == []


def test_a_cupy_array_is_taken_as_a_force():
    class OnGpu:
        """It refuses to be converted unasked, as CuPy's arrays do."""

        __cuda_array_interface__ = None

        def __array__(self, *_, **__):
            raise TypeError("Implicit conversion to a NumPy array is not allowed")

        def get(self):
            return np.full((2, 8, 8), 50.0)

    sims = [Simulation(cases.dam_break(8)) for _ in range(2)]
    for sim, force in zip(sims, (OnGpu(), (50, 50))):
        sim.set_body_force(force)
        sim.step()
    np.testing.assert_array_equal(sims[0].velocity, sims[1].velocity)


def test_a_copy_is_the_consumers_own():
    sim = Simulation(cases.dam_break(13, 3))
    sim.step(2)
    copy, expected = np.from_dlpack(sim.dlpack("velocity"), copy=True), np.array(sim.velocity)
    sim.step()
    del sim
    np.testing.assert_array_equal(copy, expected)
    copy[...] = 0


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(selftest, "TIMED_CELLS", (8,))
    monkeypatch.setattr(selftest, "TIMED_SECONDS", 0.01)


def test_the_selftest_passes_on_the_cpu(briefly, capsys):
    assert main(["selftest"]) == 0
    report = capsys.readouterr().out
    assert "ns a cell" in report
    assert "FAILED" not in report


@pytest.mark.slow
def test_the_selftest_passes_on_a_device_and_reports_its_failure(cards, briefly, capsys):
    cards.fail_after = 300
    assert main(["selftest", "--device", "cuda:1"]) == 1
    report = capsys.readouterr().out
    assert "cuda:1" in report
    assert "injected fault" in report
    assert "1 checks FAILED" in report
