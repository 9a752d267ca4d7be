"""The claims `parameters` and `state`: what `require` and `invariant` ask."""

from collections.abc import Iterator

from certify.algorithms.methods import constants
from certify.algorithms.methods.assumed import POSITIVE, assumed_by
from certify.algorithms.methods.statements import StepScope, link_text, relations_of
from certify.engine.claim import HYPOTHESIS, Claim, Missing, Relation
from certify.engine.context import Context
from certify.engine.report import listed
from certify.engine.verdict import REFUTED
from refimpl.arithmetic import number
from refimpl.formulas import Formula
from refimpl.formulas.notation import written
from refimpl.formulas.tree import constant
from refimpl.methods import Definition
from refimpl.methods.running import attribute


def _chained(links: tuple[Formula, ...]) -> str:
    return written(Formula("and", links)) if links else ""


def required(definition: Definition) -> list[Formula]:
    """`require`, and the signs of the constants. What needs no constant comes first."""
    signs = [
        Formula(">" if assumed.id in POSITIVE else ">=", (assumed.constant, constant(0)))
        for assumed in assumed_by(definition)
        if assumed.constant
        and (assumed.constant.name or (assumed.id in POSITIVE and not assumed.constant.value))
    ]
    links = dict.fromkeys([*definition.require, *signs])
    return sorted(links, key=lambda link: not link.variables.isdisjoint(definition.constants))


def varying(c: Context) -> list[str]:
    """The parameters that depend on k."""
    return [name for name in c.m.definition.parameters if callable(getattr(c.m, attribute(name)))]


def range_relations(c: Context) -> Iterator[Relation]:
    setting, scope = c.setting, StepScope(c)
    for link in required(c.m.definition):
        names = link.variables & {*c.m.definition.constants}
        used = {name: setting.constant(name) for name in sorted(names)}
        bounded = [name for name in used if name not in setting.problem.constants]
        values = {name: own.value for name, own in used.items()}
        # A failure with a mere bound of a constant says nothing of the constant itself.
        is_one_step = not any(getattr(scope.name(name), "varies", False) for name in link.variables)
        if bounded and is_one_step and constants.verdict_with(c, link, values) == REFUTED:
            widest = {name: constants.enclosure(setting, name, own) for name, own in used.items()}
            if constants.verdict_with(c, link, widest) != REFUTED:
                raise Missing(
                    f"{written(link)} fails with the computed bound of {listed(bounded)}, but may "
                    "hold with a better one; give it in [constants]"
                )
        yield from relations_of(scope, link, link_text(link))
    if not required(c.m.definition) and not varying(c):
        yield Relation("the parameters do not depend on k", number(0), number(0))
    if names_in_k := varying(c):
        raise Missing(
            f"{listed(names_in_k)} depend{'s' * (len(names_in_k) == 1)} on k, but the theorem is "
            "for fixed parameters; to state one for a schedule, write it into the step"
        )


def parameters_claim(definition: Definition) -> list[Claim]:
    links = (
        *definition.require,
        *(own for own in required(definition) if own not in definition.require),
    )
    formula = _chained(definition.require or links) or "the parameters do not depend on k"
    claim = Claim("parameters", HYPOTHESIS, "", formula, range_relations, "before")
    return [claim] if links or definition.parameters else []


def invariant_at(c: Context, after: bool) -> Iterator[Relation]:
    """At the state before the step, or after it."""
    definition = c.m.definition
    if after:
        values = {name: getattr(c.s, f"{name}_next") for name in definition.state}
        values |= {name: c.parameter(attribute(name), 1) for name in definition.parameters}
        values["k"] = number(c.k) + 1
    else:
        values = c.m.named(c.state)
    scope = StepScope(c, values)
    for link in definition.invariant:
        text = link_text(link) + (", after the step" if after else ", at the start")
        yield from relations_of(scope, link, text)


START_INVARIANT = Claim(
    "state", HYPOTHESIS, "", "", lambda c: invariant_at(c, after=False), "before"
)


def _state_relations(c: Context) -> Iterator[Relation]:
    if c.k < 1:
        yield from invariant_at(c, after=False)
    yield from invariant_at(c, after=True)


def state_claim(definition: Definition) -> list[Claim]:
    claim = Claim("state", HYPOTHESIS, "", _chained(definition.invariant), _state_relations)
    return [claim] if definition.invariant else []
