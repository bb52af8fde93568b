"""Values as people type them are taken as meant, or the message points the right way."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import Case, CaseError, Grid, Open
from nn4pdes._casefile import parse_value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (".5", 0.5),
        ("-.5", -0.5),
        ("1000.", 1000.0),
        ("1.e-3", 0.001),
        ("1d-3", 0.001),
        ("008", 8),
        ("\N{MINUS SIGN}9.81", -9.81),
        ("8,8", [8, 8]),
        ("(0, -9.)", [0, -9.0]),
        ("64x32", [64, 32]),
        ("{low=(0,0),high=[.5,1.]}", {"low": [0, 0], "high": [0.5, 1.0]}),
        ("True", True),
        ('"(.5)"', "(.5)"),
        ("run,1.nc", "run,1.nc"),
        ("01.nc", "01.nc"),
        ("1\nother = 2", "1\nother = 2"),
    ],
)
def test_values_on_the_command_line(text, value):
    assert repr(parse_value(text)) == repr(value)


@given(
    st.from_regex(r"[-+]?([0-9]{1,3}\.[0-9]{0,3}|\.[0-9]{1,3})([eE][-+]?[0-9])?", fullmatch=True)
)
def test_any_number_that_python_reads(text):
    assert parse_value(text) == float(text)
    assert parse_value(f"{text},{text}") == [float(text)] * 2


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('[boundaries]\ny+ = "open"', "not valid TOML.*line 5"),
        ('[boundaries.x+]\ntype = "open"', "not valid TOML.*line 4"),
        ('[boundaries]\n"y+" = open', "not valid TOML.*line 5"),
        ('[boundaries]\n"y+" = “open”', "not valid TOML.*line 5"),
        ('[boundaries]\ntop = "open"', r"mean 'y\+'"),
        ("[gas]\ndensity = .5", "not valid TOML.*line 5"),
        ("[gas]\ndensity = 1.", "not valid TOML.*line 5"),
        ("[gas]\ndensity = 1,2", "not valid TOML.*line 5"),
        ("[gas]\ndensity = 1.2 kg", "not valid TOML.*line 5"),
        ("[gas]\ndensity: 1", "not valid TOML.*line 5"),
        ("[fill.box]\nlow = (0, 0)", "not valid TOML.*line 5"),
        ('[fill]\narray = "C:\\data\\a.npy"', "not valid TOML.*line 5"),
        ("surface_tension = 0.07", "top of the file"),
        ("[run]\ngravity = 1", "top of the file"),
        ("until = 1", r"in \[run\]"),
        ("density = 1", r"in \[liquid\] or \[gas\]"),
    ],
)
def test_a_fault_in_a_case_file_is_placed(lines, message):
    Path("a.toml").write_text(f"[grid]\nshape = [8, 8]\nsize = [1, 1]\n{lines}\n", "utf-8")
    with pytest.raises(CaseError, match=message):
        Case.from_toml("a.toml")


@pytest.mark.parametrize(
    ("name", "ndim", "meant"),
    [
        ("+y", 2, "y+"),
        ("-x", 2, "x-"),
        ("ymax", 2, "y+"),
        ("Y_MIN", 2, "y-"),
        ("x-high", 2, "x+"),
        ("right", 2, "x+"),
        ("top", 3, "z+"),
        ("z+", 2, None),
        ("y", 2, None),
    ],
)
def test_hints_for_a_side(name, ndim, meant):
    with pytest.raises(CaseError, match="unknown side") as error:
        Case(Grid((4,) * ndim, (1,) * ndim), boundaries={name: Open()})
    assert (f"mean {meant!r}" in str(error.value)) if meant else ("mean" not in str(error.value))
