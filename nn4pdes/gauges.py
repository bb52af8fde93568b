"""Gauges, for `Case(gauges={name: ...})`. Their readings at every step are in `sim.history`."""

from ._case.gauges import Discharge, Force, Level, Pressure, Velocity

__all__ = ["Discharge", "Force", "Level", "Pressure", "Velocity"]
