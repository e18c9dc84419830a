"""What `python benchmarks/calibration/fit.py` found."""

from typing import NamedTuple


class Calibration(NamedTuple):
    """The coefficients of `Paths.terms`, with the range of the simulations that they were fitted to.

    Attributes:
        noisiest: The distance, the data flip and the readout flip of each one that no other exceeds in all three.
    """

    least_data_flip: float
    least_readout_flip: float
    noisiest: tuple[tuple[int, float, float], ...]
    readout_over_data: tuple[float, float]
    coefficients: tuple[float, ...]

    @property
    def largest_distance(self) -> int:
        """That of any simulation."""
        return max(distance for distance, _, _ in self.noisiest)


# fmt: off
PHENOMENOLOGICAL = Calibration(
    least_data_flip=0.00048,
    least_readout_flip=0.00027,
    noisiest=(
        (3, 0.063, 0.025),
        (3, 0.074, 0.0086),
        (5, 0.051, 0.017),
        (7, 0.028, 0.03),
        (7, 0.043, 0.026),
        (9, 0.023, 0.032),
        (9, 0.043, 0.02),
        (11, 0.043, 0.022),
        (11, 0.043, 0.019),
        (15, 0.008, 0.019),
        (21, 0.038, 0.017),
        (21, 0.038, 0.017),
    ),
    readout_over_data=(0.087, 3),
    coefficients=(
        1.7446, -0.172847, -0.191683, -0.045242,
        2.4434, -10.6122, 0.592643, 0.201805,
        -2.70161, -5.95197, 1.09942, -0.0473019,
        -50.9007, 18.9925, 0.706395, -1.9119,
        -51.5482, -68.2005, 7.81897, -2.8335,
        135.517, -40.5797, -44.2947, -1.55654,
        1.70337, 0.110102, -0.0290501, -0.00998928,
        4.0974, 0.156672, -0.0303018, -0.00258364,
        2.32171, -1.11293, 0.0158986, 0.000502715,
        -0.713496, -1.22629, 0.289014, 0.0360724,
        0.915461, 2.7505, 0.906255, 0.168927,
    ),
)
CIRCUIT_LEVEL = Calibration(
    least_data_flip=0.00079,
    least_readout_flip=0.0012,
    noisiest=(
        (3, 0.01, 0.049),
        (3, 0.017, 0.045),
        (3, 0.033, 0.039),
        (3, 0.038, 0.038),
        (3, 0.045, 0.036),
        (3, 0.047, 0.027),
        (3, 0.048, 0.0083),
        (5, 0.0028, 0.044),
        (5, 0.025, 0.025),
        (5, 0.026, 0.016),
        (5, 0.029, 0.015),
        (5, 0.044, 0.012),
        (7, 0.02, 0.043),
        (7, 0.026, 0.025),
        (7, 0.026, 0.024),
        (9, 0.021, 0.04),
        (11, 0.0092, 0.037),
        (11, 0.017, 0.024),
        (15, 0.0047, 0.036),
        (15, 0.015, 0.035),
        (15, 0.025, 0.016),
    ),
    readout_over_data=(0.11, 26),
    coefficients=(
        4.91262, 0.519018, -0.605597, 0.0134106,
        -9.84247, 2.25382, -2.17518, 0.636126,
        -22.9054, 0.300483, 1.45115, 0.108188,
        -26.5664, 60.1936, -19.3914, -1.01234,
        -70.7663, 80.5663, -9.87227, 0.492293,
        -4.4161, 2.42962, 5.59628, -3.40639,
        2.58113, -0.391532, 0.0119658, 0.00442055,
        4.90431, -1.87889, 0.336799, -0.0102961,
        -0.613309, 0.342576, -0.050395, 0.00384559,
        2.52606, -1.92317, 0.171385, -0.00875477,
        4.90196, -5.56199, 1.04098, -0.020186,
    ),
)
