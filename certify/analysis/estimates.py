"""The constants that the claims use, for operators that are not affine."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from certify.analysis.bifunctions import lipschitz_type
from certify.analysis.calculus.jacobians import QUICK
from certify.analysis.constants import Constant, matrix_norm
from certify.analysis.domains import Domain, box_around
from certify.analysis.operators import everywhere
from certify.analysis.properties import LIPSCHITZ, Property
from certify.engine.context import Setting
from refimpl.arithmetic import Scalar, number
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator

LIMITS = {"η": 0, "β": 0, "ξ": 1}  # what a constant may approach, but not reach


def natural_domain(setting: Setting, operator: Any) -> Domain:
    """Where a hypothesis on this part of the method is needed."""
    m, n, roles = setting.m, setting.n, setting.algorithm
    if roles.feasible_set:
        return Domain(n, getattr(m, roles.feasible_set), name=roles.feasible_set)
    for part, key in roles.called_on.items():
        if operator is not getattr(m, part) or operator.affine_form(n):
            continue
        C = Domain(n, getattr(m, key), name=key, local=True)
        C = C if C.holds(setting.start[0]) else box_around(C, setting.start[0])
        return Domain(n) if C.is_whole else C
    return Domain(n)


def _domains(setting: Setting, part: Any) -> list[Domain]:
    """From the widest to the narrowest."""
    natural = natural_domain(setting, part)
    wider = [Domain(setting.n)] if natural.local else []
    return list(dict.fromkeys([*wider, natural, natural.within(setting.problem.region)]))


def computed(
    setting: Setting, property: Property, operator: Operator, instead: Scalar = None
) -> Constant | None:
    """A constant that is proved on the widest domain that has one.

    If a pair of points shows that there is none, it is the `failure`, and the value is `instead`.
    """
    limit, domains = LIMITS.get(property.symbol), _domains(setting, operator)
    for domain in domains:
        with suppress(*STEP_FAILURES):
            found = everywhere.best(property, operator, domain)
            if (
                found
                and found.value is not None
                and (limit is None or property.loosens * (limit - found.value) > 0)
            ):
                return replace(found, domain=domain)
    if limit is not None:
        with suppress(*STEP_FAILURES):
            if failure := everywhere.no_constant(
                property, "U", operator, domains[-1], limit, QUICK
            ):
                value = number(limit) if instead is None else instead
                return Constant(number(limit), number(limit), value, failure=failure.points)
    return None


def safe_constant(property: Property, operator: Operator, n: int) -> Constant | None:
    """Bounds of the best constant on the whole space, whose `value` is proved to hold."""
    with suppress(*STEP_FAILURES):
        if (form := operator.affine_form(n)) and property is LIPSCHITZ:
            return matrix_norm(form[0])
        found = everywhere.best(property, operator, Domain(n))
        return found if found and found.value is not None else None
    return None


def on_C(
    setting: Setting, property: Property, operator: Operator, whole: Constant
) -> Constant | None:
    """An affine operator's constant on C. It is that of the whole space, unless C may be flat."""
    domain, limit = natural_domain(setting, operator), LIMITS[property.symbol]
    if not domain.is_solid:
        return computed(setting, property, operator)
    with suppress(*STEP_FAILURES):
        if whole.failure is not None and (
            found := everywhere.no_constant(
                property, "U", operator, domain, limit, QUICK, whole.failure
            )
        ):
            return replace(whole, failure=found.points)
    return whole


def coupling(setting: Setting) -> Constant | None:
    for domain in _domains(setting, setting.m.f):
        with suppress(*STEP_FAILURES):
            if found := lipschitz_type.coupling_on(setting.m.f, domain):
                return found
    return None
