"""All that is known of each part. `refimpl.parts` computes with a part; this folder describes it.

General code calls `describe(part, n)` and asks the description. It never tests a part's class.

    description   the base class, and `describe`, which finds each description by itself
    keys          the keys of a part's table: how each is read, its schema and a random value
    facts         what descriptions answer with: bounds with their reasons, and faces
    sampling      random parts
    sets/  functions/  operators/       one file for each in `refimpl.parts`
    subspaces  bifunctions  controls

Each folder's `base` lists the questions for that kind, whose answers default to "not known".
`sets/ball` and `functions/huber` are short examples. tests/parts/test_contract.py holds every
answer against the part's own numbers.
"""

from certify.parts.description import catalogue, describe

__all__ = ["catalogue", "describe"]
