"""Import matplotlib, even if MPLBACKEND names a back end that is not installed here.

A notebook sets that variable for every program that it starts. Our pages need no back end.
"""

import os
import sys

_chosen = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
finally:
    if _chosen is not None:
        os.environ["MPLBACKEND"] = _chosen
if _chosen:
    try:
        matplotlib.rcParams["backend"] = _chosen
    except ValueError:
        matplotlib.rcParams["backend"] = "agg"
