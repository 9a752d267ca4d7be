"""Which facts about an operator carry over to an inner product that probabilities weight.

An operator that acts on each scenario by itself has a property in the plain inner product exactly
when each scenario's part has it, and so in every weighted one too. One that couples scenarios of
different probabilities may lose it: a rotation is monotone only while the weights are equal.
"""

from collections.abc import Sequence
from typing import Any

from certify.parts import describe
from refimpl.arithmetic import Scalar, current, entries, surely_zero
from refimpl.parts.sets.base import chunks
from refimpl.parts.subspaces import Subspace


def keeps_apart(part: Any, n: int, L: Subspace | None) -> bool:
    """Whether the part surely couples no entries to which L gives different weights."""
    return L is None or not L.is_weighted or _keeps_apart(part, entries(L.metric(n)))


def _keeps_apart(part: Any, weights: Sequence[Scalar]) -> bool:
    n = len(weights)
    if all(surely_zero(weight - weights[0]) for weight in weights):
        return True
    description = describe(part, n)
    if description.is_entrywise:
        members = description.members()
        sizes = [size for _, size in members]
        places = chunks(range(n), sizes) if sum(sizes) == n else [range(n)] * len(members)
        return all(
            _keeps_apart(member, [weights[i] for i in own])
            for (member, _), own in zip(members, places, strict=True)
        )
    form_of = getattr(part, "affine_form", None) or getattr(part, "gradient_form", None)
    if not (form := form_of and form_of(n)):
        return False
    couplings = ((i, j) for i, row in enumerate(current().nonzeros(form[0])) for j in row)
    return all(surely_zero(weights[i] - weights[j]) for i, j in couplings)
