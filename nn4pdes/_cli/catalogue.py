"""Finds the case that the command line names, with its changes."""

import argparse
import dataclasses
import inspect
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .. import cases
from .._base import as_folder, check, warn
from .._case import Case, Scheme
from .._casefile import CaseFile, parse_value, to_table
from .._casefile.casefile import RUN_KEYS, interpret, override, read_case_file
from .._casefile.schema import canonical
from .._errors import CaseError

SCHEME_KEYS = [field.name for field in dataclasses.fields(Scheme)]
# The keys at which a decimal comma would not be noticed.
NUMBER_OR_VECTOR = r"gravity|boundaries\..*\.velocity"


class BuiltIn(NamedTuple):
    make: Callable[..., Case]
    until: float
    summary: str


BUILT_IN = {
    "dam-break": BuiltIn(cases.dam_break, 0.5, "a water column collapses in a 2D tank"),
    "dam-break-3d": BuiltIn(partial(cases.dam_break, ndim=3), 0.15, "the same in a cube"),
    "rising-bubble": BuiltIn(cases.rising_bubble, 0.05, "a 1 mm air bubble in water, axisymmetric"),
    "hysing-1": BuiltIn(partial(cases.hysing, 1), 3.0, "Hysing's 2D bubble, case 1"),
    "hysing-2": BuiltIn(partial(cases.hysing, 2), 3.0, "Hysing's 2D bubble, case 2"),
    "adelsberger": BuiltIn(cases.adelsberger, 3.0, "Adelsberger's 3D bubble"),
    **{
        f"paper-model-{k}": BuiltIn(
            partial(cases.paper_model, k),
            cases.paper_end_time(k),
            f"Model {k} of Chen et al.; try --set coarsen=8",
        )
        for k in range(1, 9)
    },
    "paper-bubble": BuiltIn(cases.paper_bubble, 0.044, "their 3D bubble; try --set coarsen=8"),
    "sloshing": BuiltIn(cases.sloshing, 8.0, "water in a tank that sways near its resonance"),
    "wave-tank": BuiltIn(cases.wave_tank, 12.0, "regular waves run down a flume to a beach"),
    "floating-box": BuiltIn(cases.floating_box, 12.0, "a free box heaves and pitches in waves"),
}


def split_setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals and value.strip()):
        raise CaseError(f"{text!r} must be like key=value")
    return key.strip(), value.strip()


def settings_of(options: argparse.Namespace) -> list[tuple[str, Any]]:
    """Those of --set, and then the flags that stand for keys of [run]."""
    pairs = [split_setting(text) for text in options.set]
    for key, text in pairs:
        if re.fullmatch(NUMBER_OR_VECTOR, key, re.I) and re.fullmatch(r"[-+]?\d+,\d*[1-9]", text):
            warn(f"{key}={text} is taken as a vector; as one number it is {text.replace(',', '.')}")
    settings = [(key, parse_value(text)) for key, text in pairs]
    flags = [(key, getattr(options, key, None)) for key in RUN_KEYS]
    return settings + [(key, value) for key, value in flags if value is not None]


def case_path(name: str) -> Path:
    return as_folder("the case", name, "file")


def find_case(name: str, settings: Iterable[tuple[str, Any]]) -> CaseFile:
    """A built-in case also takes the arguments of its function, such as `cells`."""
    settings = [(f"scheme.{k}" if canonical(k) in SCHEME_KEYS else k, v) for k, v in settings]
    built_in = BUILT_IN.get(name.lower().replace("_", "-"))
    path = case_path(name)
    if path.is_file() or (built_in is None and (path.suffix or path.exists())):
        return read_case_file(name, settings)
    if built_in is None:
        raise check.unknown("case", name, BUILT_IN)
    own = inspect.signature(built_in.make).parameters.keys() - {"changes"}
    case = built_in.make(**{canonical(k): v for k, v in settings if canonical(k) in own})
    table = to_table(case, lambda *_: {}) | {"run": {"until": built_in.until}}
    override(table, [(key, value) for key, value in settings if canonical(key) not in own])
    return interpret(table, Path())
