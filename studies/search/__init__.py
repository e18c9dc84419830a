"""The search for the best interval and for the smallest code, and its answer."""

from ._answer import Answer
from ._recommendation import ABOVE_THRESHOLD, MEASURED, TIME_RAN_OUT, Recommendation, recommend_all, recommendation_of
from ._search import Search, search_intervals
from ._sizes import Target, next_size, search_distances
