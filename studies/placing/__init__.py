"""The rate at every place on a chip."""

from ._place import Places, RatedPlace, place
