"""Newport/Oriel Cornerstone 130 and 260 monochromators on RS-232.

A move takes seconds, and no call may wait that long. So `monochromator` keeps the targets and takes
one step towards them whenever it is called, and `port` lets a query be posted in one call and its
answer collected in a later one.
"""

from drivers.cornerstone.monochromator import Cornerstone, CornerstoneSettings

__all__ = ["Cornerstone", "CornerstoneSettings"]
