"""The identity and affine maps."""

from certify.parts import keys
from certify.parts.keys import optional
from certify.parts.operators.base import OperatorDescription
from refimpl import parts


class Identity(OperatorDescription):
    name = "identity"
    describes = parts.Identity


class Affine(OperatorDescription):
    name = "affine"
    describes = parts.Affine
    keys = {"matrix": keys.SQUARE_MATRIX, "offset": optional(keys.PER_ROW)}
