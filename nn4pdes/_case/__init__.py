"""The description of a flow, and its checks."""

from .boundaries import Boundary, SideRule
from .case import Case, has_history, rules, upright_axis
from .form import forms
from .parts import DEFAULT_METHOD, Fluid, Porous, Scheme
