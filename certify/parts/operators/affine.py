"""The identity and affine maps."""

from certify.parts import keys
from certify.parts.facts import Solutions
from certify.parts.keys import optional
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.parts import Set


class Identity(OperatorDescription):
    name = "identity"
    describes = parts.Identity
    is_entrywise = True

    def fixed_points(self) -> Solutions:
        return Solutions(parts.Whole(), complete=True)

    def keeps(self, C: Set) -> str:
        return "the identity keeps C"


class Affine(OperatorDescription):
    """All that is known of it follows from `affine_form`."""

    name = "affine"
    describes = parts.Affine
    keys = {"matrix": keys.SQUARE_MATRIX, "offset": optional(keys.PER_ROW)}
