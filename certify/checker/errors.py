"""The ways in which a check ends without a proof."""


class Rejected(Exception):
    """The certificate does not prove the claim, or the text is beyond the checker."""


class Mistyped(Rejected):
    """A number stands where a vector must, or a vector where a number must."""


class Contradictory(Rejected):
    """The assumptions exclude each other, so the theorem would be about nothing."""
