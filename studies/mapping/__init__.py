"""The best interval across one or two values of a device or a noise model."""

from ._axes import SweptValues, problems_across, read_axes
from ._map import Map
from ._waves import search_in_waves
