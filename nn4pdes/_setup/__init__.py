"""Gives the core a case: its settings, fields, bodies, sides and gauges."""
