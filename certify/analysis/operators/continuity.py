"""The hypotheses with no slack: continuity, closedness of I - U at 0, and maximality."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product

from certify.analysis.calculus import jacobians
from certify.analysis.calculus.expressions import Atom, Expression
from certify.analysis.calculus.intervals import UNIT, point
from certify.analysis.calculus.subdivision import Effort
from certify.analysis.calculus.values import Values
from certify.analysis.calculus.vectors import Form
from certify.analysis.closed_forms import bifunction_form, function_form, operator_form
from certify.analysis.convexity import convex_function
from certify.analysis.decisions import (
    Decision,
    by_rule,
    failing,
    refuted,
    together,
    undecided,
)
from certify.analysis.domains import Domain
from certify.analysis.inclusions import has_point
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import same
from certify.engine.verdict import PROVED
from certify.parts import describe
from certify.parts.facts import Jump
from refimpl.arithmetic import Vector, current, number, sq, surely_zero, vector, zeros
from refimpl.errors import STEP_FAILURES
from refimpl.parts import Function, sets
from refimpl.parts.bifunctions import Bifunction
from refimpl.parts.operators import Operator


def _continuous_form(
    form: Callable[[], Form], domain: Domain, effort: Effort, points: int = 1
) -> Decision:
    """It is defined on the domain, and no term of its derivatives holds an active impulse."""
    try:
        found = form()
        jumping = (u for u in found.entries if any(atom.kind == "sign" for atom in u.atoms))
        slopes = (u.derivative(i) for u in jumping for i in sorted(u.variables))
        impulses = {m for u in slopes for m in u.terms if any(a.kind == "impulse" for a, _ in m)}
        terms = [Expression([(m, sign)]) for m in sorted(impulses) for sign in UNIT]
        table = {(i, i): term for i, term in enumerate(terms)}
        result = jacobians.subdivide(table, found.guards, domain, effort, None, points)
    except STEP_FAILURES as doubt:
        return undecided(str(doubt), domain.scope)
    if result.proved:
        rule = f"its formulas are defined and have no jump {domain.place}"
        return Decision(
            PROVED,
            "ball" if found.guards or table else "property",
            domain.scope,
            (rule,),
            result.boxes,
        )
    reason = "a formula may jump" if table and not found.guards else result.reason
    return undecided(reason, domain.scope, result.boxes)


def continuous(operator: Operator, domain: Domain, effort: Effort = jacobians.QUICK) -> Decision:
    """A proof, or undecided."""
    n = domain.n
    if operator.affine_form(n):
        return by_rule("an affine map is continuous")
    return describe(operator, n).continuous(domain, effort) or widest(
        lambda place: _continuous_form(lambda: operator_form(operator, n), place, effort), domain
    )


def widest(attempt: Callable[[Domain], Decision], domain: Domain) -> Decision:
    """The decision on the whole space if that is a proof, and else on the domain."""
    found = attempt(Domain(domain.n))
    return found if found.verdict == PROVED or domain.is_whole else attempt(domain)


def is_finite(function: Function, n: int) -> bool:
    """Whether it is sure to be finite and continuous on the whole space."""
    return (
        describe(function, n).is_finite
        or _continuous_term(function, Domain(n), jacobians.QUICK).proved
    )


def continuous_bifunction(f: Bifunction, domain: Domain, effort: Effort) -> Decision:
    if F := describe(f, domain.n).operator():
        return judge_continuous("F", F, domain, effort)

    def form() -> Form:
        return bifunction_form(f, domain.n)

    found = widest(lambda place: _continuous_form(form, place, effort, 2), domain)
    if found.verdict != PROVED:
        pairs = Domain(2 * domain.n, sets.Product([domain.set] * 2, [domain.n] * 2))
        text = "f(p) is the limit of f from the side of the second point, where p = (x, y)"
        return _first_jump(_formula_jumps(form, pairs), text, domain) or found
    return found


def judge_continuous(name: str, operator: Operator, domain: Domain, effort: Effort) -> Decision:
    text = f"{name}a is the limit of {name}x as x tends to a from the side of b"
    return _settled(
        partial(continuous, operator, domain), jumps(operator, domain), text, domain, effort
    )


def _settled(
    attempt: Callable[[Effort], Decision],
    candidates: Iterable[Jump],
    text: str,
    domain: Domain,
    effort: Effort,
) -> Decision:
    """A short attempt at a proof, then a look for a jump, and only then the full effort."""
    if (found := attempt(jacobians.QUICK)).verdict == PROVED:
        return found
    return _first_jump(candidates, text, domain) or attempt(effort)


def _first_jump(candidates: Iterable[Jump], text: str, domain: Domain) -> Decision | None:
    with suppress(*STEP_FAILURES):
        for jump in candidates:
            points = jump.at, jump.at + jump.towards
            if relation := failing(same(text, jump.limit, jump.value)._replace(points=points)):
                return refuted(relation, domain.scope)
    return None


def jumps(operator: Operator, domain: Domain) -> Iterator[Jump]:
    """Points of the domain with a one-sided limit there, which may differ from the value."""
    stated = describe(operator, domain.n).jumps(domain)
    yield from stated or _formula_jumps(lambda: operator_form(operator, domain.n), domain)


def _formula_jumps(form: Callable[[], Form], domain: Domain) -> Iterator[Jump]:
    """Where the argument of a sign is affine, its zeros are found exactly."""
    found, n = form(), domain.n
    signs = sorted({atom for u in found.entries for atom in u.atoms if atom.kind == "sign"})
    slopes = {atom: [atom.content.derivative(i).rational for i in range(n)] for atom in signs}
    normals = {atom: vector(row) for atom, row in slopes.items() if None not in row and any(row)}
    guards = [guard.strict for guard in found.guards]

    def value(values: Values) -> Vector:
        return vector([rigorous().between(*map(number, values.of(u))) for u in found.entries])

    def switching(values: Values) -> list[Atom]:
        return [atom for atom in signs if values.of(atom.content).holds(0)]

    for (atom, normal), v in product(normals.items(), domain.samples(8)):
        height = Values.at(v).of(atom.content).centre
        p = v - (number(height) / sq(normal)) * normal
        zero = switching(here := Values.at(p))
        if any(other not in normals or here.of(other.content) != point(0) for other in zero):
            continue
        for d in (domain.step_within(p, s * normal) for s in (1, -1)):
            if d is None:
                continue
            sides = {other: point(current().signs(normals[other] @ d)[0]) for other in zero}
            beside = Values(here.box, sides)
            # An outer sign whose argument only tends to 0 has a limit that this does not give.
            if switching(beside) == zero and all(g.holds(here) and g.holds(beside) for g in guards):
                yield Jump(p, d, value(beside), value(here))


def judge_closed(name: str, operator: Operator, domain: Domain, effort: Effort) -> Decision:
    """Whether x → p and Ux - x → 0 give Up = p. By compactness this is approximate shrinking."""
    stalls = (jump for jump in jumps(operator, domain) if surely_zero(sq(jump.limit - jump.at)))
    text = f"{name}a = a, as {name}x − x tends to 0 when x tends to a from the side of b"
    return _settled(
        partial(describe(operator, domain.n).closed_at_zero, domain), stalls, text, domain, effort
    )


def maximal(operator: Operator, domain: Domain, effort: Effort) -> Decision:
    """Why the operator, plus a linear map that makes it monotone, is maximal monotone."""
    stated = describe(operator, domain.n).maximal(domain, effort)
    return stated or continuous(operator, domain, effort).then(
        "a continuous monotone map is maximal"
    )


def closed_function(function: Function, domain: Domain, effort: Effort) -> Decision:
    """Why the function is lower semicontinuous and somewhere finite."""
    n, rule = domain.n, "a closed function's monotone subdifferential is maximal"
    terms = [describe(term, n) for term in describe(function, n).terms()]
    limits = [limit for term in terms for limit in term.domain() or ()]
    others = [term for term in terms if term.domain() is None]
    if not limits and len(others) == 1 and others[0].is_closed:
        return by_rule(rule)
    place = Domain(n, *limits, name="the function's domain") if limits else domain
    closed = (_continuous_term(term.part, place, effort) for term in others)
    found = together([*closed, if_not_empty(limits, n, rule)])
    if found.proved or not all(is_finite(term.without_barriers(), n) for term in others):
        return found
    with suppress(*STEP_FAILURES):
        if convex_function(function, n):
            function.prox(zeros(n), number(1))  # so its domain is not empty
            return by_rule("its terms −log and x log x are infinitely steep at their edge; " + rule)
    return found


def _continuous_term(term: Function, domain: Domain, effort: Effort) -> Decision:
    return widest(
        lambda place: _continuous_form(lambda: function_form(term, domain.n), place, effort), domain
    )


def if_not_empty(members: list[sets.Set], n: int, rule: str) -> Decision:
    if not members or has_point(sets.Intersection(members) if members[1:] else members[0], n):
        return by_rule(rule)
    return undecided("no point was found in the operator's domain")


def judge_maximal(name: str, operator: Operator, domain: Domain, effort: Effort) -> Decision:
    candidates = jumps(operator, domain) if operator.single_valued else ()
    text = f"a closed graph makes {name}a the limit of {name}x as x tends to a from the side of b"
    return _settled(partial(maximal, operator, domain), candidates, text, domain, effort)
