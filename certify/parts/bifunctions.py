"""Equilibrium bifunctions."""

from typing import ClassVar

from certify.parts import keys
from certify.parts.description import Description
from certify.parts.keys import optional
from refimpl import parts
from refimpl.parts.bifunctions import Bifunction, FormulaBifunction


class BifunctionDescription(Description):
    kind = "bifunction"
    describes: ClassVar[type] = Bifunction


class Variational(BifunctionDescription):
    name = "variational"
    describes = parts.Variational
    keys = {"F": keys.OPERATOR}


class Cournot(BifunctionDescription):
    name = "cournot"
    describes = parts.Cournot
    keys = {
        "F": keys.OPERATOR,
        "Q": keys.SQUARE_MATRIX._replace(sample=lambda random, n, _: random.semidefinite(n)),
        "q": optional(keys.PER_ENTRY),
    }


class Formulated(BifunctionDescription):
    name = "formula"
    describes = FormulaBifunction
    keys = {"value": keys.formula("xy", "x1 * (y1 - x1)", "y{n}^2 - x{n}^2")}
