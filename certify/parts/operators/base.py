"""What can be asked of an operator. Each default is safe for any operator.

Ask through `analysis.rules` and its neighbours, which remember the answers, and which first test
an affine operator's matrix and at last try interval Jacobians. A description asks there too about
its members.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from certify import analysis
from certify.analysis.calculus.values import Box, Guard
from certify.analysis.calculus.vectors import (
    Entries,
    applied,
    no_formula,
    shifted,
)
from certify.parts.description import Description, describe
from certify.parts.facts import Bound, Jump, Solutions
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    number,
)
from refimpl.formulas import Formula
from refimpl.parts import Function, Operator, Set

if TYPE_CHECKING:
    from certify.analysis.calculus.subdivision import Effort
    from certify.analysis.decisions import Decision
    from certify.analysis.domains import Domain


class OperatorDescription(Description):
    kind = "operator"
    describes: ClassVar[type] = Operator
    part: Operator

    is_explicit = True  # so interval Jacobians of its formula are worth a try

    @classmethod
    def is_single_valued(cls, arguments: Mapping[str, Any]) -> bool:
        return not cls.may_be_set_valued

    # What it is made of

    def blocks(self) -> list[tuple[Operator, int]] | None:
        """The operators that act on consecutive blocks of entries, each with its dimension."""
        return None

    def called(self) -> list[Operator]:
        """The operators on its own space from whose values its value is formed."""
        return [U for U, size in self.members() if isinstance(U, Operator) and size == self.n]

    def resolves(self) -> tuple[Operator, Scalar] | None:
        """A and the step, if it is the resolvent (I + step A)⁻¹."""
        return None

    def projects_on(self) -> Set | None:
        """The set, if it is a metric projection."""
        return None

    def potential(self) -> Function | None:
        """The function, if it is a subdifferential."""
        return None

    def formulas(self) -> Sequence[Formula]:
        """One for each entry of its value, if it is given so."""
        return ()

    def switches(self) -> Iterator[Set]:
        """The sets on whose boundary it changes its formula, and so may jump."""
        for member in self.called():
            yield from describe(member, self.n).switches()

    def image(self, x: Entries, guards: list[Guard]) -> Entries:
        """Its value as expressions. Raises Undecided if there are none."""
        if form := self.part.affine_form(self.n):
            return shifted(applied(form[0], x), form[1])
        return self.nonlinear_image(x, guards)

    def nonlinear_image(self, x: Entries, guards: list[Guard]) -> Entries:
        raise no_formula()

    def graph_point(self, v: Vector) -> tuple[Vector, Vector]:
        """A point and a value there. The point is v if a value at v is known."""
        if self.part.single_valued:
            return v, self.part(v)
        a = self.part.resolve(v, number(1))
        return a, v - a

    def displacement(self, x: Vector) -> Scalar | None:
        """Where Ux cannot be enclosed: a number that is positive just if Ux ≠ x."""
        return None

    # Constants, at all pairs of points

    def firmness(self) -> Bound | None:
        """A ρ with ‖Ua - Ub‖² <= ‖a - b‖² - ρ‖(a - Ua) - (b - Ub)‖²."""
        return None

    def quasi_firmness(self, z: Vector | None) -> Bound | None:
        """Such a ρ where b is the fixed point z, or with None any fixed point."""
        return None

    def monotone(self) -> str | None:
        return None

    def lipschitz(self) -> Bound | None:
        return None

    def sector(self) -> Bound | None:
        """A Sector. Unlike a Lipschitz constant, it stays sharp when the operator is reflected."""
        return None

    def cocoercivity(self) -> Bound | None:
        return None

    def slope_bound(self, sign: int) -> Bound | None:
        """A matrix M for which sign · (U - M) is monotone."""
        return None

    # Where it sends points

    def fixed_points(self) -> Solutions | None:
        form = self.part.affine_form(self.n)
        return form and Solutions(
            parts.AffineSet(current().identity(self.n) - form[0], form[1]), True
        )

    def zeros(self) -> Solutions | None:
        form = self.part.affine_form(self.n)
        return form and Solutions(parts.AffineSet(form[0], -form[1]), True)

    def range_within(self) -> Set | None:
        """A set that holds all its values."""
        return None

    def keeps(self, C: Set) -> str | None:
        """Why it takes C into C."""
        return None

    # Continuity. With None, its formula is examined.

    def continuous(self, domain: Domain, effort: Effort) -> Decision | None:
        return None

    def closed_at_zero(self, domain: Domain, effort: Effort) -> Decision:
        """Why x → p and Ux - x → 0 give Up = p."""
        found = analysis.continuity.continuous(self.part, domain, effort)
        if found.proved:
            return found.then("continuity gives it (Corollary 4.2)")
        members, rule = self.closed_with()
        each = (
            describe(U, n).closed_at_zero(analysis.domains.Domain(n), effort) for U, n in members
        )
        proof = members and analysis.decisions.if_all_proved(each)
        return proof.then(rule) if proof else found

    def closed_with(self) -> tuple[list[tuple[Operator, int]], str]:
        """Members whose being closed at 0 makes it so, and the rule that says that."""
        return [], ""

    def maximal(self, domain: Domain, effort: Effort) -> Decision | None:
        """Why it is maximal, once a linear map is added that makes it monotone."""
        return None

    def jumps(self, domain: Domain) -> Iterator[Jump] | None:
        return None

    # How far it moves the points of a box, as in Cegielski and Zalas's (3.3) and (3.4)

    def linear_shrinking(self, box: Box | None, most: int) -> Bound | None:
        """A δ with ‖Ux - x‖ >= δ d(x, Fix U). `most` limits the work."""
        return None

    def least_move(self, box: Box, centre: Vector, radius: Scalar) -> Scalar | None:
        """A lower bound of ‖Ux - x‖ on a box that lies in this ball."""
        return None

    def family(self) -> tuple[list[Operator], list[Scalar] | None] | None:
        """The members and their weights if it is a mean, and with None for a composition."""
        return None


def least_slope(rho: Scalar) -> Scalar:
    """Of an operator with firmness ρ > -1."""
    return (rho - 1) / (rho + 1)
