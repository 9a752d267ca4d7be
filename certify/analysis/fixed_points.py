"""The fixed points of a mean or a composition of projections whose sets do not meet.

Each projection then moves every fixed point by one and the same vector, because the members are
firmly nonexpansive. So one fixed point gives them all: an intersection of shifted sets.
"""

from contextlib import suppress

from certify.analysis.inclusions import complete_fixed_set
from certify.parts import describe
from refimpl.arithmetic import Scalar, Vector, current, entries, surely_positive
from refimpl.errors import STEP_FAILURES
from refimpl.parts import Intersection, Operator, Set
from refimpl.parts.memo import remembered
from refimpl.solvers.system import System, Unknowns


class Shifted(Set):
    """The points v for which v - shift lies in the set."""

    def __init__(self, set: Set, shift: Vector) -> None:
        self.set, self.shift, self.polyhedral = set, shift, set.polyhedral

    def project(self, v: Vector) -> Vector:
        return self.set.project(v - self.shift) + self.shift

    def violation(self, v: Vector) -> Scalar:
        return self.set.violation(v - self.shift)

    def constrain(self, system: System, x: Unknowns) -> None:
        copies = system.unknowns(len(x))
        self.set.constrain(system, copies)
        for i, j, shift in zip(x, copies, entries(self.shift), strict=True):
            system.require([(i, 1), (j, -1)], shift, equal=True)


def all_fixed_points(operator: Operator, n: int) -> Set | None:
    """Fix U, if it is known and not empty."""

    def search() -> Set | None:
        with suppress(*STEP_FAILURES):
            return _of_projections(operator, n)
        return None

    return complete_fixed_set(operator, n) or remembered(operator, "all_fixed", n, search)


def _of_projections(operator: Operator, n: int) -> Set | None:
    members, weights = describe(operator, n).family() or ([], None)
    sets = [own for U in members if (own := describe(U, n).projects_on()) is not None]
    if not sets or len(sets) < len(members) or not all(map(surely_positive, weights or ())):
        return None
    system = System()
    z, *images = (system.unknowns(n) for _ in range(len(sets) + 1))
    system.add_scaled(z, z, 1)
    for i, (region, image) in enumerate(zip(sets, images, strict=True)):
        region.constrain(system, image)
        system.add_scaled(image, image, weights[i] if weights else 1)
        source = z if weights or i == 0 else images[i - 1]
        system.add_scaled(image, source, -weights[i] if weights else -1)
        if weights or i == len(sets) - 1:
            system.add_scaled(z, image, -weights[i] if weights else -1)
    fixed, *points = current().split(
        system.solve(range(n * (len(sets) + 1))), [n] * (len(sets) + 1)
    )
    return Intersection([Shifted(own, fixed - p) for own, p in zip(sets, points, strict=True)])
