"""A method file as an Algorithm, so that every command serves it."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

from certify.algorithms.methods import constants, domains, hypotheses, requirements, solutions
from certify.algorithms.methods.assumed import assumed_by
from certify.algorithms.methods.statements import Statement
from certify.algorithms.methods.supplied import SUPPLIED
from certify.algorithms.methods.theorem import why_claim_holds
from certify.engine.algorithm import Algorithm
from certify.engine.context import Setting
from refimpl.methods import Definition, bundled, method_class


def algorithm_of(definition: Definition) -> Algorithm:
    """Raises MethodError."""
    claims = (
        *requirements.parameters_claim(definition),
        *requirements.state_claim(definition),
        *solutions.solution_claim(definition),
        *[SUPPLIED]
        * any(
            own.constant and own.constant.name not in definition.parameters
            for own in assumed_by(definition)
        ),
        *hypotheses.assumption_claims(definition),
        *(Statement(stated, {}, theorem=why_claim_holds).claim("") for stated in definition.claims),
    )
    has_others = len(definition.starred) > 1 and definition.result in definition.starred
    return Algorithm(
        definition.name,
        definition.source or definition.title or "A method file",
        method_class(definition),
        {name: _kind(definition, name) for name in definition.parts},
        claims,
        solutions.candidates,
        lambda setting: (),
        {name: partial(constants.constant_of, name) for name in definition.constants},
        homes=domains.homes,
        assumes=_assumes,
        large_candidates=solutions.large_candidates,
        no_solution=solutions.no_solution,
        solution_names=definition.starred,
        from_result=solutions.from_result if has_others else None,
        lands_in=domains.lands_in,
    )


@cache
def bundled_algorithm(name: str) -> Algorithm:
    return algorithm_of(bundled(name))


def _kind(definition: Definition, name: str) -> str:
    """An operator may be set-valued, unless the step takes its value."""
    kind = definition.parts[name].kind
    return "monotone" if kind == "operator" and name not in definition.step_calls else kind


def _assumes(setting: Setting) -> Iterator[Any]:
    from certify.algorithms.methods.everywhere import assumed_everywhere  # only `prove` needs it

    return assumed_everywhere(setting)
