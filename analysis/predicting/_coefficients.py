"""What `python benchmarks/calibration/fit.py` found."""

from typing import NamedTuple


class Calibration(NamedTuple):
    """The coefficients of `Paths.terms`, with the range of the simulations that they were fitted to."""

    largest_distance: int
    data_flips: tuple[float, float]
    readout_flips: tuple[float, float]
    readout_over_data: tuple[float, float]
    coefficients: tuple[float, ...]


# fmt: off
PHENOMENOLOGICAL = Calibration(
    largest_distance=21,
    data_flips=(0.00048, 0.074),
    readout_flips=(0.00027, 0.032),
    readout_over_data=(0.087, 3),
    coefficients=(
        2.55144, -0.767949, -0.225045, -0.0284385,
        -5.13187, -6.56979, 1.2565, 0.0459419,
        8.65551, -11.4287, 1.83706, -0.0165589,
        -17.7266, 19.0281, -6.73557, -0.538496,
        -7.08598, -64.4304, 8.54959, -2.16517,
        118.83, 6.50317, -45.8282, -1.44783,
        1.94477, -0.0636808, -0.0256137, -0.00681679,
        4.10739, 0.207197, -0.0248638, -0.00176472,
        2.49708, -1.16688, 0.0213065, 0.000193778,
        -0.757696, -1.48519, 0.374323, 0.0176112,
        -2.71567, 2.74787, 0.690352, 0.148275,
    ),
)
CIRCUIT_LEVEL = Calibration(
    largest_distance=15,
    data_flips=(0.00079, 0.048),
    readout_flips=(0.0012, 0.049),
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
