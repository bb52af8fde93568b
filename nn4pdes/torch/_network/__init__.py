"""The paper's network: the "compressive" method as layers with fixed weights."""

from .network import Network

__all__ = ["Network"]
