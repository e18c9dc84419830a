"""The recipes for the paper's figures, and what runs them."""

from ._reproduce import RECIPES, reproduce
