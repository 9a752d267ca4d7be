"""The hypotheses with no slack: continuity, closedness of I - U at 0, and maximality."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from math import prod
from typing import NamedTuple

from certify.analysis import rules
from certify.analysis.calculus import jacobians
from certify.analysis.calculus.expressions import Atom, Expression
from certify.analysis.calculus.intervals import UNIT, point
from certify.analysis.calculus.subdivision import Effort
from certify.analysis.calculus.values import Values
from certify.analysis.closed_forms import Form, bifunction_form, function_form, operator_form
from certify.analysis.convexity import convex_function, summands
from certify.analysis.domains import Domain
from certify.analysis.findings import Finding, by_rule, failing, refuted, together, undecided
from certify.analysis.inclusions import fixed_firmness, fixed_set, has_point, is_subset
from certify.analysis.models import lipschitz
from certify.analysis.properties import MONOTONE
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import Relation, same
from certify.engine.verdict import PROVED
from refimpl.arithmetic import Vector, current, number, sq, surely_zero, vector, zeros
from refimpl.errors import STEP_FAILURES
from refimpl.formulas.tree import Formula, constant
from refimpl.parts import functions, sets
from refimpl.parts import operators as ops
from refimpl.parts.bifunctions import Bifunction, Cournot, Equilibrium, Variational
from refimpl.parts.operators import Operator


class Jump(NamedTuple):
    """As t falls to 0, the value at `at` + t · `towards` tends to `limit`, which is not `value`."""

    at: Vector
    towards: Vector
    limit: Vector
    value: Vector

    def relation(self, text: str) -> Relation:
        return same(text, self.limit, self.value)._replace(points=(self.at, self.at + self.towards))


def _continuous_form(
    form: Callable[[], Form], domain: Domain, effort: Effort, points: int = 1
) -> Finding:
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
        return Finding(
            PROVED,
            "ball" if found.guards or table else "property",
            domain.scope,
            (rule,),
            result.boxes,
        )
    reason = "a formula may jump" if table and not found.guards else result.reason
    return undecided(reason, domain.scope, result.boxes)


def continuous(operator: Operator, domain: Domain, effort: Effort = jacobians.QUICK) -> Finding:
    """A proof, or undecided."""
    n = domain.n
    if operator.affine_form(n):
        return by_rule("an affine map is continuous")
    if isinstance(operator, ops.Resolvent) and rules.holds(MONOTONE, operator.operator, n):
        inner = maximal(operator.operator, Domain(n), effort)
        return together([inner, by_rule("a maximal monotone operator's resolvent is continuous")])
    if isinstance(operator, ops.Relaxation):
        return continuous(operator.operator, domain, effort)
    if isinstance(operator, ops.Combination):
        place = domain if isinstance(operator, ops.Mean) else None
        parts = [
            continuous(member, place or Domain(size), effort)
            for member, size in rules.members(operator, n)
        ]
        if (found := together(parts)).verdict == PROVED:
            return found
    if (
        isinstance(operator, ops.SubgradientProjection)
        and _is_smooth_and_convex(operator.function, n)
        and has_point(functions.Sublevel(operator.function), n)
    ):
        return by_rule("the subgradient projection of a smooth convex function is continuous")
    if (
        isinstance(operator, ops.Subdifferential)
        and operator.single_valued
        and lipschitz(operator, n)
    ):
        return by_rule("a Lipschitz gradient is continuous")
    return widest(
        lambda place: _continuous_form(lambda: operator_form(operator, n), place, effort), domain
    )


def widest(attempt: Callable[[Domain], Finding], domain: Domain) -> Finding:
    """The finding on the whole space if that is a proof, and else on the domain."""
    found = attempt(Domain(domain.n))
    return found if found.verdict == PROVED or domain.is_whole else attempt(domain)


def _is_smooth_and_convex(function: functions.Function, n: int) -> bool:
    gradient = ops.Subdifferential(function)
    smooth = function.differentiable and convex_function(function, n)
    return bool(smooth) and continuous(gradient, Domain(n)).verdict == PROVED


def _is_finite(function: functions.Function, n: int) -> bool:
    return (
        _continuous_form(lambda: function_form(function, n), Domain(n), jacobians.QUICK).verdict
        == PROVED
    )


def continuous_bifunction(f: Bifunction, domain: Domain, effort: Effort) -> Finding:
    if isinstance(f, Variational | Cournot):
        return judge_continuous("F", f.F, domain, effort)

    def form() -> Form:
        return bifunction_form(f, domain.n)

    found = widest(lambda place: _continuous_form(form, place, effort, 2), domain)
    if found.verdict != PROVED:
        pairs = Domain(2 * domain.n, sets.Product([domain.set] * 2, [domain.n] * 2))
        text = "f(p) is the limit of f from the side of the second point, where p = (x, y)"
        return _first_jump(_formula_jumps(form, pairs), text, domain) or found
    return found


def judge_continuous(name: str, operator: Operator, domain: Domain, effort: Effort) -> Finding:
    text = f"{name}a is the limit of {name}x as x tends to a from the side of b"
    return _settled(
        partial(continuous, operator, domain), jumps(operator, domain), text, domain, effort
    )


def _settled(
    attempt: Callable[[Effort], Finding],
    candidates: Iterable[Jump],
    text: str,
    domain: Domain,
    effort: Effort,
) -> Finding:
    """A short attempt at a proof, then a look for a jump, and only then the full effort."""
    if (found := attempt(jacobians.QUICK)).verdict == PROVED:
        return found
    return _first_jump(candidates, text, domain) or attempt(effort)


def _first_jump(candidates: Iterable[Jump], text: str, domain: Domain) -> Finding | None:
    with suppress(*STEP_FAILURES):
        for jump in candidates:
            if relation := failing(jump.relation(text)):
                return refuted(relation, domain.scope)
    return None


def edge_points(region: sets.Set, domain: Domain) -> Iterator[tuple[Vector, Vector]]:
    """Points of the region's boundary, each with an outward normal. Rational ones come first."""
    n, centre = domain.n, Domain(domain.n, region).centre
    units = [vector(row) for row in current().rows(current().identity(n))][:8]
    axes = (
        [centre + s * unit for s in (4, -4, 2**20, -(2**20)) for unit in units]
        if centre is not None
        else []
    )
    for v in (*axes, *domain.samples(24)):
        with suppress(*STEP_FAILURES):
            if not region.contains(v):
                edge = region.project(v)
                yield edge, v - edge


def jumps(operator: Operator, domain: Domain) -> Iterator[Jump]:
    """Points of the domain with a one-sided limit there, which may differ from the value."""
    arithmetic = rigorous()
    if isinstance(operator, ops.Relaxation):
        for p, d, *images in jumps(operator.operator, domain):
            yield Jump(p, d, *(p + operator.alpha * (image - p) for image in images))
    elif isinstance(operator, ops.Cases) and continuous(operator.outside, domain).verdict == PROVED:
        for p, normal in edge_points(operator.set, domain):
            if arithmetic.is_exact_vector(p) and (d := _kept_inside(domain, p, normal)) is not None:
                yield Jump(p, d, operator.outside(p), operator.inside(p))
    else:
        yield from _formula_jumps(lambda: operator_form(operator, domain.n), domain)


def _kept_inside(domain: Domain, p: Vector, d: Vector) -> Vector | None:
    steps = (d / rigorous().size(d) / 2**bits for bits in (0, 4, 20, 80))
    return next((step for step in steps if domain.holds(p, p + step)), None)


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
        for d in (_kept_inside(domain, p, s * normal) for s in (1, -1)):
            if d is None:
                continue
            sides = {other: point(current().signs(normals[other] @ d)[0]) for other in zero}
            beside = Values(here.box, sides)
            # An outer sign whose argument only tends to 0 has a limit that this does not give.
            if switching(beside) == zero and all(g.holds(here) and g.holds(beside) for g in guards):
                yield Jump(p, d, value(beside), value(here))


def closed_at_zero(operator: Operator, domain: Domain, effort: Effort) -> Finding:
    """Whether x → p and Ux - x → 0 give Up = p. By compactness this is approximate shrinking."""
    n = domain.n
    match operator:
        case ops.SubgradientProjection(function=f) if convex_function(f, n) and _is_finite(f, n):
            return by_rule("it is the subgradient projection of a finite convex function")
        case ops.Relaxation() if current().signs(operator.alpha) in ((1, 1), (-1, -1)):
            return closed_at_zero(operator.operator, domain, effort)
    if (found := continuous(operator, domain, effort)).verdict == PROVED:
        return together([found, by_rule("continuity gives it (Corollary 4.2)")])
    parts, rule = list[tuple[Operator, int]](), ""
    if isinstance(operator, ops.Blocks):
        parts, rule = rules.members(operator, n), "blocks have it if each member has"
    elif isinstance(operator, ops.Combination) and _shares_a_fixed_point(operator, n):
        parts, rule = (
            rules.members(operator, n),
            "means and compositions keep it (Theorems 4.10, 4.11)",
        )
    elif isinstance(operator, ops.Cases):
        inner, outer = fixed_set(operator.inside, n), fixed_set(operator.outside, n)
        if (
            inner
            and outer
            and outer[1]
            and has_point(outer[0], n)
            and is_subset(outer[0], inner[0], n)
        ):
            parts, rule = (
                [(operator.inside, n), (operator.outside, n)],
                "the inner case fixes what the outer does",
            )
    members = together(closed_at_zero(member, Domain(size), effort) for member, size in parts)
    if parts and members.verdict == PROVED:
        return together([members, by_rule(rule)])
    return found


def _shares_a_fixed_point(operator: ops.Combination, n: int) -> bool:
    known, bound = fixed_set(operator, n), fixed_firmness(operator, n)
    return bool(known and known[1] and bound and has_point(known[0], n))


def judge_closed(name: str, operator: Operator, domain: Domain, effort: Effort) -> Finding:
    stalls = (jump for jump in jumps(operator, domain) if surely_zero(sq(jump.limit - jump.at)))
    text = f"{name}a = a, as {name}x − x tends to 0 when x tends to a from the side of b"
    return _settled(partial(closed_at_zero, operator, domain), stalls, text, domain, effort)


def maximal(operator: Operator, domain: Domain, effort: Effort) -> Finding:
    """Why the operator, plus a linear map that makes it monotone, is maximal monotone."""
    n = domain.n
    match operator:
        case ops.NormalCone():
            return _needs_a_point([operator.set], n, "a closed convex set's normal cone is maximal")
        case ops.Blocks() if not operator.single_valued:
            return together(
                maximal(m, Domain(size), effort) for m, size in rules.members(operator, n)
            )
        case Equilibrium():
            rule = "a continuous bifunction that is convex in y gives a maximal operator"
            on_C = Domain(n, operator.C, name="C")
            return together(
                [
                    continuous_bifunction(operator.f, on_C, effort),
                    _needs_a_point([operator.C], n, rule),
                ]
            )
        case ops.Subdifferential() if not operator.affine_form(n):
            terms = summands(operator.function)
            limits = [term.set for term in terms if isinstance(term, functions.Indicator)]
            place = Domain(n, *limits, name="the function's domain") if limits else domain
            formulas = [term for term in terms if isinstance(term, functions.FormulaFunction)]
            rule = "a closed function's monotone subdifferential is maximal"
            closed = (_closed_term(term, place, effort) for term in formulas)
            found = together([*closed, _needs_a_point(limits, n, rule)])
            if found.verdict != PROVED and _is_closed_by_barriers(operator.function, n):
                return by_rule(
                    "its terms −log and x log x are infinitely steep at their edge; " + rule
                )
            return found
    found = continuous(operator, domain, effort)
    return together([found, by_rule("a continuous monotone map is maximal")])


def _closed_term(term: functions.FormulaFunction, domain: Domain, effort: Effort) -> Finding:
    return widest(
        lambda place: _continuous_form(lambda: function_form(term, domain.n), place, effort), domain
    )


def _is_closed_by_barriers(function: functions.Function, n: int) -> bool:
    """Whether only barriers restrict its formulas' domain, which is not empty."""
    for term in summands(function):
        if isinstance(term, functions.FormulaFunction):
            rest = Formula("+", (constant(0), *_apart_from_barriers(term.value, 1)))
            if not _is_finite(term.with_value(rest), n):
                return False
    with suppress(*STEP_FAILURES):
        if convex_function(function, n):
            function.prox(zeros(n), number(1))
            return True
    return False


def _apart_from_barriers(formula: Formula, sign: int) -> Iterator[Formula]:
    """What must be finite for sign · formula to be so, or steep, wherever its domain ends."""
    kind, arguments = formula.kind, formula.arguments
    factors = [a for a in arguments if a.kind != "number"] if kind == "*" else [formula]
    scale = prod(a.value for a in arguments if a.kind == "number") if kind == "*" else 1
    sign *= (scale > 0) - (scale < 0)
    if kind in ("+", "neg"):
        for term in arguments:
            yield from _apart_from_barriers(term, sign if kind == "+" else -sign)
    elif kind == "*" and len(factors) == 1:
        yield from _apart_from_barriers(factors[0], sign)
    elif kind == "log" and sign < 0:
        yield arguments[0]
    elif not (
        sign > 0 and factors and any(_is_entropy(*pair) for pair in (factors, factors[::-1]))
    ):
        yield formula


def _is_entropy(first: Formula, *others: Formula) -> bool:
    return first.kind == "variable" and others == (Formula("log", (first,)),)


def _needs_a_point(members: list[sets.Set], n: int, rule: str) -> Finding:
    if not members or has_point(sets.Intersection(members) if members[1:] else members[0], n):
        return by_rule(rule)
    return undecided("no point was found in the operator's domain")


def judge_maximal(name: str, operator: Operator, domain: Domain, effort: Effort) -> Finding:
    candidates = jumps(operator, domain) if operator.single_valued else ()
    text = f"a closed graph makes {name}a the limit of {name}x as x tends to a from the side of b"
    return _settled(partial(maximal, operator, domain), candidates, text, domain, effort)
