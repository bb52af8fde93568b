"""Drives a simulation through time."""
