"""The grid, and shapes with the share of each cell that they cover."""

from .grid import AXES, Grid, along, coarsened, side_names, three
from .shapes import Shape
