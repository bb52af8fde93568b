"""Starts and steps the C core, and reads its state."""

from .engine import Engine
from .flow import Flow
