"""One function for each command."""

from ._adaptive import compare, trace, tune
from ._collect import collect, estimate
from ._fit import fit, plot, threshold
from ._generate import generate
from ._hardware import device, place, retime
from ._machine import export, learn
from ._optimize import optimize
from ._predict import predict
from ._reproduce import reproduce
from ._scan import scan
