"""An algorithm that is written in Python, as the text of a method file.

Its own step and claims are run on values that write formulas instead of computing.

    values       those numbers and vectors, and their arithmetic
    parts        operators, sets and matrices that only record their calls
    classes      what each paper assumes of its parts and its solution
    method       the trace: lines, claims, and each claim's proof identity
    identities   whether those identities hold
"""

from certify.algorithms.tracing.identities import Identity, identities
from certify.algorithms.tracing.method import Trace, traced

__all__ = ["Identity", "Trace", "identities", "traced"]
