"""An operator that a step calls must have a value at every point where the run may call it.

A property such as nonexpansiveness speaks only of the points that have values. The resolvent of
sign(x) is firmly nonexpansive, and yet has no value at 1/2.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from certify.analysis import rules
from certify.analysis.calculus import jacobians
from certify.analysis.calculus.subdivision import Effort
from certify.analysis.closed_forms import bifunction_form, operator_form
from certify.analysis.decisions import Decision, together, undecided
from certify.analysis.domains import Domain
from certify.analysis.operators import continuity
from certify.analysis.properties import MONOTONE
from certify.arithmetic.printing import vector_text
from certify.engine.verdict import PROVED, REFUTED
from certify.parts import describe
from refimpl.arithmetic import Vector
from refimpl.errors import STEP_FAILURES, DomainError
from refimpl.parts.bifunctions import Bifunction
from refimpl.parts.operators import Operator

SAMPLES = 24


def judge_defined(name: str, operator: Operator, domain: Domain, effort: Effort) -> Decision:
    """A proof says nothing of its means, as the claim is named for the property beside it."""
    found = _defined(name, operator, domain, effort)
    if found.proved:
        return Decision(PROVED, scope=found.scope)
    failure = _first_failure(f"{name} has a value at a", operator, domain.samples(SAMPLES), domain)
    if failure or found.verdict == REFUTED:
        return failure or found
    reason = f"{name} is not known to have a value at every point: {found.reason}"
    return undecided(reason, domain.scope)


def _defined(name: str, operator: Operator, domain: Domain, effort: Effort) -> Decision:
    n, known = domain.n, describe(operator, domain.n)
    if (found := known.closed_at_zero(domain, jacobians.QUICK)).proved:
        return found  # each of its rules needs a value at every point
    if (resolved := known.resolves()) and rules.holds(MONOTONE, resolved[0], n):
        # By Minty's theorem it is defined everywhere only if its operator is maximal.
        return continuity.judge_maximal("A", resolved[0], Domain(n), effort)
    with suppress(*STEP_FAILURES):
        if jacobians.subdivide({}, operator_form(operator, n).guards, domain, effort).proved:
            return Decision(PROVED, scope=domain.scope)
    inner = known.blocks() or [(member, n) for member in known.called()]
    if not inner:
        return found
    whole = (family := known.family()) and family[1] is None  # a composition leaves the domain
    places = (domain if size == n and not whole else Domain(size) for _, size in inner)
    parts = together(
        _defined(name, member, place, effort)
        for (member, _), place in zip(inner, places, strict=True)
    )
    return parts if parts.proved else found  # a member may fail where it is never called


def judge_subgradient(f: Bifunction, C: Domain, effort: Effort) -> Decision:
    """The linesearch needs g ∈ ∂₂f(z, x) on all of C, and -√y has none at 0."""
    own = frozenset(range(C.n, 2 * C.n))
    with suppress(*STEP_FAILURES):
        guards = bifunction_form(f, C.n).guards
        steep = [g.strict for g in guards if g.strict != g and own & set(g.argument.variables)]
        # A norm's root is steep only at its tip, where a subgradient exists.
        if not steep or any(
            jacobians.subdivide({}, needed, place, effort, None, 2).proved
            for needed, place in ((guards, Domain(C.n)), (steep, C))
        ):
            return Decision(PROVED)
        return undecided("f(z, ·) may have no subgradient at a point on the edge of C", C.scope)
    return Decision(PROVED)  # it has no formula, and so is ⟨F(x) + Qy + q, y - x⟩


def _first_failure(
    text: str, function: Callable[[Vector], Any], points: Iterable[Vector], domain: Domain
) -> Decision | None:
    for point in points:
        try:
            function(point)
        except (DomainError, ZeroDivisionError) as error:
            statement = f"{text}, but {str(error) or 'it divides by zero'}"
            witness = {"statement": statement, "points": [vector_text(point)]}
            return Decision(REFUTED, scope=domain.scope, witness=witness, points=(point,))
        except STEP_FAILURES:
            continue
    return None
