"""The numbers that the paper prints, for comparison."""

from typing import NamedTuple


class Cell(NamedTuple):
    time: float  # relative to ARS with 5,000 draws and 3 nodes, in Matlab
    acceptance: float
    nodes: float


# By method, number of draws and number of starting nodes.
TABLE = {
    ("ARS", 5_000, 3): Cell(1, 0.9942, 32.36),
    ("ARS", 5_000, 5): Cell(0.9709, 0.9945, 32.69),
    ("ARS", 5_000, 10): Cell(0.9801, 0.9952, 34.17),
    ("ARS", 10_000, 3): Cell(2.2843, 0.9963, 40.60),
    ("ARS", 10_000, 5): Cell(1.9862, 0.9964, 41.09),
    ("ARS", 10_000, 10): Cell(1.9983, 0.9968, 42.16),
    ("ARS", 50_000, 3): Cell(11.2196, 0.9987, 68.63),
    ("ARS", 50_000, 5): Cell(11.2887, 0.9987, 69.56),
    ("ARS", 50_000, 10): Cell(11.7599, 0.9988, 70.09),
    ("CARS", 5_000, 3): Cell(0.9599, 0.8721, 3),
    ("CARS", 5_000, 5): Cell(0.9477, 0.9224, 5),
    ("CARS", 5_000, 10): Cell(0.9694, 0.9556, 10),
    ("CARS", 10_000, 3): Cell(1.9716, 0.8784, 3),
    ("CARS", 10_000, 5): Cell(1.7311, 0.9350, 5),
    ("CARS", 10_000, 10): Cell(1.8969, 0.9631, 10),
    ("CARS", 50_000, 3): Cell(8.7756, 0.8855, 3),
    ("CARS", 50_000, 5): Cell(8.4322, 0.9540, 5),
    ("CARS", 50_000, 10): Cell(9.0704, 0.9861, 10),
}
SIZES = sorted({size for _, size, _ in TABLE})
NODE_COUNTS = sorted({count for _, _, count in TABLE})

# The example of three nodes on exp(-x^2).
PATH_START = (-1.5, -1.0, 1.8)
PATH_END = (-1.0261, -0.0173, 1.0305)
PATH_OPTIMUM = (-1.0, 0.0, 1.0)
PATH_DRAWS = 10_000

# Where the paper finds CARS fastest on the gamma, at 100,000 draws.
FASTEST_NODE_COUNT = 6
