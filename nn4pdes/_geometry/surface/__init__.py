"""From a file of triangles to the solid that they enclose."""

from .bodies import enclosed
from .rays import Solid
from .reading import read_surface

__all__ = ["Solid", "enclosed", "read_surface"]
