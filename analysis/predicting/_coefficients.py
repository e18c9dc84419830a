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
        5.28218, -1.00206, -0.469118, -0.00381387,
        13.7721, -8.74478, 0.492548, 0.116751,
        -0.405804, -8.32256, 6.28895, -0.0648662,
        8.22431, -35.1143, 10.8247, -3.50831,
        83.308, -158.98, 20.4469, -7.31742,
        -169.161, 157.76, -85.8675, 3.94945,
        2.51839, -0.0623979, -0.0889283, -0.00010834,
        3.68724, 0.878014, -0.160149, 0.00733608,
        -3.55255, -3.20751, 0.373419, -0.0227042,
        2.35606, 4.00869, 0.575614, 0.240091,
    ),
)
CIRCUIT_LEVEL = Calibration(
    largest_distance=15,
    data_flips=(0.00079, 0.048),
    readout_flips=(0.0012, 0.049),
    readout_over_data=(0.11, 26),
    coefficients=(
        6.02654, 0.387059, -0.701299, 0.018038,
        -16.6032, 2.52618, -1.23107, 0.585805,
        -25.0604, 0.334738, 1.51108, 0.166717,
        -43.5194, 66.3832, -19.1851, -1.06192,
        -101.937, 95.7812, -10.7063, 0.320898,
        83.3524, -31.811, 6.49753, -3.577,
        2.89196, -0.478777, 0.0126446, 0.00314351,
        4.87995, -2.05075, 0.451923, -0.0212862,
        3.42814, -2.05585, 0.102956, -0.0162499,
        3.72906, -4.97267, 0.959364, -0.00276939,
    ),
)
