"""Published values to compare a run with. Each table names its source and how it was read.

`reference.MARTIN_MOYCE_FRONT["time"]` is a column; `.source` and `.note` are text.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from ._base import Array


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    note: str
    columns: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]


def _table(source: str, note: str, **columns: tuple[float, ...]) -> Table:
    arrays = {name: np.array(values, float) for name, values in columns.items()}
    for array in arrays.values():
        array.flags.writeable = False
    return Table(source, note, MappingProxyType(arrays))


# fmt: off
MARTIN_MOYCE_FRONT = _table(
    "Martin and Moyce (1952), Phil. Trans. R. Soc. A 244, 312-324, Table 2",
    "Experiment: a column twice as tall as wide. Time is t sqrt(2 g / w0), unshifted, and the "
    "front is over w0.",
    time=(
        0.41, 0.84, 1.19, 1.43, 1.63, 1.83, 1.98, 2.2, 2.32, 2.51, 2.65, 2.83, 2.98, 3.11, 3.33,
    ),
    front=(
        1.11, 1.22, 1.44, 1.67, 1.89, 2.11, 2.33, 2.56, 2.78, 3, 3.22, 3.44, 3.67, 3.89, 4.11,
    ),
)

MARTIN_MOYCE_HEIGHT = _table(
    "Martin and Moyce (1952), Phil. Trans. R. Soc. A 244, 312-324, Table 6",
    "The same column. Time is t sqrt(2 g / h0), and the height is over h0.",
    time=(
        0.56, 0.77, 0.93, 1.08, 1.28, 1.46, 1.66, 1.84, 2, 2.21, 2.45, 2.7, 3.06, 3.44, 4.2,
        5.25, 7.4,
    ),
    height=(
        0.94, 0.89, 0.83, 0.78, 0.72, 0.67, 0.61, 0.56, 0.5, 0.44, 0.39, 0.33, 0.28, 0.22, 0.17,
        0.11, 0.06,
    ),
)

DUINEVELD = _table(
    "Duineveld (1995), J. Fluid Mech. 292, 325-332",
    "Experiment: air bubbles in very pure water, in m and m/s. Model-digitised from the replot by "
    "Herrada and Eggers (2023), to about 0.001 m/s.",
    radius=(
        0.000332, 0.000365, 0.00038, 0.000389, 0.000417, 0.00045, 0.000457, 0.00047, 0.000491,
        0.000491, 0.000499, 0.000519, 0.00055, 0.000555, 0.000569, 0.000578, 0.000583, 0.000585,
        0.000589, 0.000594, 0.000613, 0.000614, 0.000623, 0.000628, 0.00064, 0.000648, 0.000664,
        0.000674, 0.000675, 0.000709, 0.000715, 0.000753, 0.00077, 0.000778, 0.000816, 0.000853,
        0.000864, 0.000884, 0.000916, 0.000924, 0.000966,
    ),
    speed=(
        0.137, 0.158, 0.173, 0.183, 0.201, 0.221, 0.233, 0.23, 0.251, 0.246, 0.261, 0.266,
        0.287, 0.284, 0.299, 0.305, 0.301, 0.296, 0.308, 0.307, 0.308, 0.315, 0.315, 0.323,
        0.325, 0.328, 0.334, 0.342, 0.336, 0.345, 0.347, 0.352, 0.354, 0.355, 0.358, 0.361,
        0.361, 0.362, 0.357, 0.363, 0.355,
    ),
)

HERRADA_EGGERS = _table(
    "Herrada and Eggers (2023), PNAS 120, e2216830120",
    "Simulation, not experiment: width over height of a clean air bubble in water, by radius in "
    "m. Model-digitised from drawn outlines, to about 0.02.",
    radius=(
        0.0005, 0.0007, 0.000926, 0.001,
    ),
    aspect_ratio=(
        1.14, 1.46, 1.93, 2.11,
    ),
)

CLIFT = _table(
    "Clift, Grace and Weber (1978), Bubbles, Drops, and Particles, Figure 7.3",
    "Experiments in pure and contaminated water, in m and m/s. Model-digitised from A. Weiner's "
    "replot of Tomiyama et al. (1998).",
    diameter=(
        0.000315, 0.000315, 0.000467, 0.000493, 0.000592, 0.000592, 0.000661, 0.000661,
        0.000714, 0.000729, 0.000775, 0.000793, 0.000819, 0.00084, 0.000842, 0.00085, 0.000873,
        0.000905, 0.000907, 0.000928, 0.000933, 0.000952, 0.000986, 0.000999, 0.001, 0.00107,
        0.00111, 0.00112, 0.00117, 0.00117, 0.00119, 0.00119,
    ),
    speed=(
        0.0364, 0.0331, 0.052, 0.0497, 0.0855, 0.0778, 0.0694, 0.0579, 0.0655, 0.098, 0.125,
        0.121, 0.109, 0.073, 0.184, 0.142, 0.0936, 0.125, 0.0866, 0.0927, 0.146, 0.246, 0.114,
        0.193, 0.102, 0.221, 0.307, 0.132, 0.146, 0.234, 0.352, 0.177,
    ),
)

CLIFT_CONTAMINATED = _table(
    "Clift, Grace and Weber (1978), Bubbles, Drops, and Particles, Figure 7.3",
    "The curve for contaminated water, in m and m/s. Model-digitised from A. Weiner's replot, to "
    "about 2%.",
    diameter=(
        0.0004, 0.0005, 0.0006, 0.0007, 0.0008, 0.0009, 0.001, 0.0011, 0.0012,
    ),
    speed=(
        0.0414, 0.0544, 0.0664, 0.0773, 0.0872, 0.0963, 0.105, 0.112, 0.119,
    ),
)

HYSING_1 = _table(
    "Hysing et al. (2009), Int. J. Numer. Meth. Fluids 60, 1259-1288, case 1, MooNMD",
    "Simulation, in the benchmark's units: a subset of the times, with those of the first peak in "
    "speed and the least circularity.",
    time=(
        0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.92, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6,
        1.7, 1.8, 1.9, 2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.7, 2.8, 2.9, 3,
    ),
    centroid=(
        0.5, 0.50254, 0.50978, 0.52122, 0.53637, 0.55465, 0.5754, 0.59791, 0.62145, 0.6455,
        0.65033, 0.66965, 0.6936, 0.7172, 0.74033, 0.76297, 0.78509, 0.8067, 0.82782, 0.8485,
        0.86879, 0.88873, 0.90839, 0.92784, 0.94714, 0.96634, 0.9855, 1.0047, 1.0239, 1.0431,
        1.0624, 1.0817,
    ),
    speed=(
        0, 0.049819, 0.0942, 0.13383, 0.16821, 0.19638, 0.21748, 0.23109, 0.23884, 0.24157,
        0.24166, 0.24086, 0.23797, 0.23379, 0.22893, 0.22377, 0.2186, 0.21362, 0.20896, 0.20474,
        0.20104, 0.19794, 0.19546, 0.19363, 0.1924, 0.19174, 0.19155, 0.19173, 0.19215, 0.19271,
        0.19328, 0.1938,
    ),
    circularity=(
        1, 1, 0.99999, 0.99997, 0.99985, 0.99936, 0.9979, 0.99461, 0.98904, 0.98072, 0.97877,
        0.97022, 0.95847, 0.94642, 0.93493, 0.92465, 0.91604, 0.90935, 0.90472, 0.90208,
        0.90125, 0.90196, 0.90382, 0.90644, 0.90939, 0.91238, 0.9151, 0.91737, 0.91909, 0.9202,
        0.92072, 0.92071,
    ),
)

HYSING_2 = _table(
    "Hysing et al. (2009), Int. J. Numer. Meth. Fluids 60, 1259-1288, case 2, MooNMD",
    "Simulation, in the benchmark's units: a subset of the times, with those of the first peak in "
    "speed.",
    time=(
        0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.72, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6,
        1.7, 1.8, 1.9, 2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.7, 2.8, 2.9, 3,
    ),
    centroid=(
        0.5, 0.50305, 0.51178, 0.52556, 0.54364, 0.56508, 0.58874, 0.61349, 0.61849, 0.63848,
        0.66315, 0.68727, 0.71078, 0.73374, 0.75627, 0.77854, 0.80073, 0.823, 0.84551, 0.86837,
        0.89166, 0.91535, 0.93927, 0.9629, 0.98582, 1.0082, 1.0301, 1.0518, 1.0734, 1.0949,
        1.1163, 1.1377,
    ),
    speed=(
        0, 0.060041, 0.11367, 0.16072, 0.19944, 0.22752, 0.24388, 0.24994, 0.25019, 0.24896,
        0.24424, 0.23816, 0.23219, 0.22724, 0.22376, 0.22203, 0.22203, 0.22368, 0.2267, 0.23067,
        0.23496, 0.23847, 0.23886, 0.23268, 0.22567, 0.22077, 0.2177, 0.21588, 0.2148, 0.21411,
        0.21359, 0.21317,
    ),
)

ADELSBERGER = _table(
    "Adelsberger et al. (2014), 3D incompressible two-phase flow benchmark computations for "
    "rising droplets, case 1, NaSt3DGPF",
    "Simulation, in the benchmark's units: a subset of the times.",
    time=(
        0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75,
        0.8, 0.85, 0.885, 0.9, 0.95, 1.005, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2, 2.1,
        2.2, 2.3, 2.4, 2.5, 2.6, 2.7, 2.8, 2.9, 2.995,
    ),
    centroid=(
        0.5, 0.5014, 0.50533, 0.5115, 0.51967, 0.52961, 0.54112, 0.55401, 0.56806, 0.58308,
        0.5989, 0.61534, 0.63226, 0.64954, 0.66706, 0.68475, 0.70254, 0.72038, 0.73289, 0.73825,
        0.7561, 0.77571, 0.80945, 0.84475, 0.8798, 0.91465, 0.94929, 0.98381, 1.0182, 1.0526,
        1.087, 1.1214, 1.1558, 1.1903, 1.2249, 1.2595, 1.2942, 1.329, 1.3638, 1.3985, 1.4333,
        1.4664,
    ),
    speed=(
        0, 0.054452, 0.10194, 0.1442, 0.18192, 0.21541, 0.24481, 0.27021, 0.2917, 0.30943,
        0.32366, 0.33476, 0.34314, 0.34926, 0.35352, 0.35626, 0.35783, 0.35856, 0.3587, 0.35869,
        0.35837, 0.35766, 0.35586, 0.35364, 0.35137, 0.34928, 0.34765, 0.34651, 0.34593,
        0.34588, 0.34607, 0.34639, 0.34685, 0.34747, 0.34813, 0.34883, 0.34958, 0.35013,
        0.35039, 0.35042, 0.35029, 0.34992,
    ),
)
# fmt: on
