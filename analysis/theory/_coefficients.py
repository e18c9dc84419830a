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
    data_flips=(0.00058, 0.055),
    readout_flips=(0.00027, 0.017),
    readout_over_data=(0.12, 1.8),
    coefficients=(
        2.25544, -2.48616, 0.132321, -0.00723742,
        11.947, -7.75031, -1.1829, -0.316186,
        -15.2501, -7.14153, 3.74041, 0.343603,
        -158.484, 90.8755, -9.03664, 0.98163,
        83.9105, -113.826, 20.9462, -2.39071,
        -33.4434, -91.7311, -23.5735, -0.436991,
        0.785997, 0.143595, -0.0528171, 0.00162738,
        -5.7905, 6.49431, -1.27563, 0.0377792,
        0.782255, -0.99047, 0.321526, 0.0165365,
        8.34931, 1.44278, 0.369324, 0.0435161,
    ),
)
CIRCUIT_LEVEL = Calibration(
    largest_distance=15,
    data_flips=(0.00082, 0.035),
    readout_flips=(0.0013, 0.044),
    readout_over_data=(0.2, 26),
    coefficients=(
        -0.8248, 0.142006, -0.480557, 0.0680722,
        17.0981, 4.71168, -2.0138, 0.20679,
        -15.2705, 0.494752, 1.64169, 0.124753,
        -96.1271, 9.9896, -5.84708, -0.404137,
        -125.543, 70.4719, 0.0323582, -0.750757,
        62.5542, -4.76344, 4.45986, -4.18748,
        1.30601, -0.747459, 0.1259, 0.0106593,
        4.80339, -2.7247, 0.621372, -0.0291128,
        3.18197, -2.77323, 0.246721, -0.0321669,
        7.01107, -5.52905, 0.66848, 0.0609862,
    ),
)
