"""Gauges, for `Case(gauges={name: ...})`. Their readings at every step are in `sim.history`."""

from ._base.public import publish as _publish
from ._case.gauges import Discharge, Force, Level, Pressure, Velocity

__all__ = ["Discharge", "Force", "Level", "Pressure", "Velocity"]
_publish(__name__)
