import numpy as np

from labrig.analysis.methods import Series
from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.catalog import find_method

SIGMA = 5.670374419e-8


def reduce(name, *files, **settings):
    """As `labrig reduce` runs it."""
    return run_method(find_method("reduce", name), files, settings)


def series(values, unit=""):
    return Series("column", unit, np.asarray(values, dtype=float))


def array(*values):
    return np.array(values, dtype=float)
