"""Check a certificate that a claim holds for every problem of its class.

This folder is all that such a proof rests on. It uses the standard library alone, imports nothing
else of the project, and searches for nothing. Read it in this order:

    syntax        formulas as trees
    theorem       the method file
    algebra       numbers and vectors without coordinates
    signs         what is known to be positive
    assumptions   the inequalities that the assumptions stand for
    parts         the samples of a part, and their pairs
    formulas      the value of a formula
    world         the calls of the parts, and the certificate's hints on signs
    steps         the names of each step of a run
    obligations   the inequalities that make up a proof for every step
    derivation    one obligation's slack, and the facts that it may use
    certificates  the weighted facts add up to the slack
"""

from .certificates import check
from .errors import Rejected

__all__ = ["Rejected", "check"]
