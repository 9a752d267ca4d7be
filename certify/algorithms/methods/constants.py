"""The constants of a method file: given, or else rational bounds on the safe side."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from certify import analysis
from certify.algorithms.methods.assumed import POSITIVE, Assumed, assumed_by
from certify.algorithms.methods.statements import StepScope, link_text, relations_of
from certify.analysis import rules
from certify.analysis.constants import Constant, of_large_matrix, squared_norm
from certify.analysis.convexity import convex_function
from certify.analysis.domains import Domain
from certify.analysis.properties import LIPSCHITZ
from certify.engine.claim import Missing
from certify.engine.context import Context, Setting, shared
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Verdict, decide, overall
from refimpl.arithmetic import Scalar, current, number, sqrt, surely_nonnegative, surely_zero
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.formulas import Formula
from refimpl.parts.memo import remembered

SHARPENINGS = (24, 48, 96)  # halvings of an enclosure, when a parameter is at the end of its range
EXTREMES = (0, 8, 32, 128, 512)  # exponents tried where every positive number is a valid constant


def _infinite(value: Scalar) -> int:
    """The `side` of a constant operator's cocoercivity."""
    return 1


def uses(setting: Setting, name: str) -> list[Assumed]:
    return [
        own
        for own in assumed_by(setting.m.definition)
        if own.constant and own.constant.name == name
    ]


def loosens(assumed: Assumed) -> int:
    """1 if a larger constant makes the assumption weaker, and -1 if stronger."""
    return assumed.inequality.loosens if assumed.inequality else 1 if assumed.id == "norm" else -1


@shared
def best(setting: Setting, assumed: Assumed) -> Constant | None:
    """An enclosure of the best constant. It has a `domain` if it holds only in the [region]."""
    if assumed.id == "norm":
        return squared_norm(getattr(setting.m, assumed.part)).root().from_above()
    if assumed.inequality is None:
        return None
    from certify.analysis.operators import everywhere

    operator, n = assumed.operator(setting), assumed.dimension(setting)
    if assumed.id == "cocoercive" and (form := operator.affine_form(n)):
        if found := of_large_matrix("cocoercive", form[0]):
            return found
        rows = current().nonzeros(form[0])
        if all(surely_zero(a) for row in rows for a in row.values()):
            return Constant(number(1), None, number(1), side=_infinite)
    region = setting.problem.region if n == setting.n else None
    if assumed.inequality is LIPSCHITZ and operator.affine_form(n):
        return analysis.estimates.safe_constant(LIPSCHITZ, operator, n)
    for domain in dict.fromkeys([Domain(n), Domain(n).within(region)]):
        with suppress(*STEP_FAILURES):
            found = everywhere.best(assumed.inequality, operator, domain, assumed.subspace(setting))
            if found and found.value is not None and found.failure is None:
                if assumed.id == "cocoercive" and found.value <= 0:
                    continue
                if found.value < 0:  # a modulus is not negative; the assumption itself then fails
                    return Constant.exactly(0)
                return found if domain.is_whole else replace(found, domain=domain)
    return None


def _bound(setting: Setting, name: str) -> Constant | None:
    """The best constant for all the assumptions that share this name."""
    users = uses(setting, name)
    found = [own for assumed in users if (own := best(setting, assumed))]
    if len(found) < len(users) or len({*map(loosens, users)}) > 1:
        return None
    found = [own for own in found if own.side is not _infinite] or found
    weakest = max(found, key=lambda own: loosens(users[0]) * own.value)
    return replace(weakest, domain=next((own.domain for own in found if own.domain), None))


def is_free(setting: Setting, name: str, constant: Constant) -> bool:
    """Whether every positive number will do, as for the gradient of a linear function."""
    users = uses(setting, name)
    if loosens(users[0]) < 0:
        return constant.side is _infinite
    return constant.upper == 0 and any(assumed.id in POSITIVE for assumed in users)


def enclosure(setting: Setting, name: str, constant: Constant) -> Scalar | None:
    """What is known of the best constant, as one scalar. None if it may be infinite."""
    if name in setting.problem.constants or is_free(setting, name, constant):
        return constant.value
    if not setting.arithmetic.is_exact(constant.value):  # it is the best constant itself
        return constant.value
    if constant.upper is None:
        return None
    low, high = constant.lower or number(0), constant.upper
    return high if low == high else setting.arithmetic.between(low, high)


def verdict_with(c: Context, link: Formula, values: Mapping[str, Scalar | None]) -> Verdict:
    """On one comparison of `require`, with these values of the constants."""
    if any(values.get(name, 0) is None for name in link.variables):
        return UNDECIDED
    with suppress(Missing, *STEP_FAILURES):
        relations = relations_of(StepScope(c, values), link, link_text(link))
        return overall(decide(relation).verdict for relation in relations)
    return UNDECIDED


@shared
def chosen(setting: Setting) -> dict[str, Constant | None]:
    """A bound is narrowed until `require` holds with it, or is sure to fail with the best."""
    definition, given, c = setting.m.definition, setting.problem.constants, Context(setting)
    known = {name: Constant.exactly(given[name]) for name in definition.constants if name in given}
    bounds = {name: _bound(setting, name) for name in definition.constants if name not in given}
    for name in bounds:
        values = {key: own and own.value for key, own in {**bounds, **known}.items()}
        bounds[name] = (own := bounds[name]) and _cut_at_range_end(c, name, own, values)
    first = None
    for computed in _choices(setting, {name: own for name, own in bounds.items() if own}):
        choice = {**bounds, **known, **computed}
        first = first or choice
        values = {name: own and own.value for name, own in choice.items()}
        widest = {name: own and enclosure(setting, name, own) for name, own in choice.items()}
        failing = [
            link
            for link in definition.require
            if any(bounds.get(name) for name in link.variables)
            and verdict_with(c, link, values) != PROVED
        ]
        if not failing:
            return choice
        is_open = any(own and is_free(setting, name, own) for name, own in bounds.items())
        if not is_open and any(verdict_with(c, link, widest) == REFUTED for link in failing):
            return choice
    assert first is not None
    return _with_exact_roots(setting, first)


def _cut_at_range_end(
    c: Context, name: str, bound: Constant, values: Mapping[str, Scalar | None]
) -> Constant:
    """For γ = 1/L in floats: find where `require` ends, and compare the constant with that.

    It takes a few exact tests of a matrix, where halving the enclosure takes dozens.
    """
    links = [link for link in c.m.definition.require if name in link.variables]

    def fits(value: Scalar) -> bool:
        return all(verdict_with(c, link, {**values, name: value}) == PROVED for link in links)

    sign = loosens(uses(c.setting, name)[0])
    good, bad = (bound.lower, bound.upper)[::sign]
    if bound.side is None or good is None or bad is None or fits(bad) or not fits(good):
        return bound
    for _ in range(SHARPENINGS[0]):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if fits(middle) else (good, middle)
    bad += bad - good  # clear of the end, as an enclosure's radius is rounded up
    far, safe = ("lower", "upper")[::sign]
    with suppress(Undecided):
        if sign * bound.compare(good) <= 0:
            return replace(bound, value=good, **{safe: good})
        if sign * bound.compare(bad) >= 0:
            bound, close = replace(bound, **{far: bad}), bad * (1 + sign * number(2) ** -46)
            if sign * (close - bound.value) < 0 and sign * bound.compare(close) <= 0:
                return replace(bound, value=close, **{safe: close})  # a mere rounding then shows
    return bound


def _choices(setting: Setting, bounds: dict[str, Constant]) -> Iterator[dict[str, Constant]]:
    free = {name for name, own in bounds.items() if is_free(setting, name, own)}
    for halvings in (0, *SHARPENINGS):
        choice = {}
        for name, own in bounds.items():
            if halvings and name not in free and None not in (own.lower, own.upper):
                own = bounds[name] = own.sharpened(halvings)
                own = own.from_above() if loosens(uses(setting, name)[0]) > 0 else own.from_below()
            choice[name] = own
        for exponent in EXTREMES if free else (0,):
            for name in free:
                value = number(2) ** (-loosens(uses(setting, name)[0]) * exponent)
                choice[name] = replace(choice[name], value=value)
            yield dict(choice)


def _with_exact_roots(
    setting: Setting, choice: dict[str, Constant | None]
) -> dict[str, Constant | None]:
    """No rational N ≥ √2 has N²/2 ≤ 1, so where ‖K‖² is rational its root itself is used."""
    definition = setting.m.definition
    for name, own in choice.items():
        is_root = own and not own.is_exact and own.square and own.square.is_exact
        if own and own.square and is_root and name not in definition.step_constants:
            choice[name] = replace(own, value=sqrt(own.square.lower))
    return choice


def constant_of(name: str, setting: Setting) -> Constant | None:
    if name in setting.problem.constants:
        return Constant.exactly(setting.problem.constants[name])
    return chosen(setting)[name]


def _is_safe(setting: Setting, assumed: Assumed, bound: Constant, value: Scalar) -> bool:
    sign = loosens(assumed)
    if assumed.constant and len(uses(setting, assumed.constant.name)) == 1:
        bound = setting.constant(assumed.constant.name)  # it may have been narrowed
    end = bound.upper if sign > 0 else bound.lower
    if end is not None and surely_nonnegative(sign * (value - end)):
        return True
    return setting.arithmetic.is_exact(value) and sign * bound.compare(value) <= 0


def why_it_holds(c: Context, assumed: Assumed) -> str | None:
    """A quick reason for an assumption at all points."""
    value = assumed.value(c)
    if getattr(value, "varies", False):
        return None
    return remembered(
        c.setting,
        f"{assumed.part} {assumed.id}",
        0 if value is None else value,
        lambda: _reason(c, assumed, value),
    )


def _reason(c: Context, assumed: Assumed, value: Scalar) -> str | None:
    setting = c.setting
    name, n = assumed.constant.name if assumed.constant else "", assumed.dimension(setting)
    if name in setting.algorithm.constants and name not in setting.problem.constants:
        own, is_moved = best(setting, assumed), loosens(assumed) < 0 and surely_zero(value)
        if own and own.domain is None and not is_moved and _is_safe(setting, assumed, own, value):
            return f"{name} is computed as a bound that holds at all points"
    if assumed.id == "norm":
        top = setting.arithmetic.bounds(value * value)[0]
        norm = best(setting, assumed)
        holds = norm and norm.squared().compare(top) <= 0
        return "an exact test of the matrix" if holds and value >= 0 else None
    if assumed.inequality is None:
        return None
    if assumed.id == "convex" and (reason := convex_function(getattr(c.m, assumed.part), n)):
        return reason
    operator, L = assumed.operator(setting), assumed.subspace(setting)
    return rules.holds(assumed.inequality, operator, n, value, L)
