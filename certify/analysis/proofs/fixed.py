"""Find a proof when every parameter has a rational value."""

from collections.abc import Iterator

from certify.analysis.proofs import writing
from certify.analysis.proofs.effort import Clock, NotFound
from certify.analysis.proofs.floats import Program as FloatProgram
from certify.analysis.proofs.programs import Program
from certify.analysis.proofs.systems import DIGITS, solved

INFEASIBLE = "no weights on the assumptions add up to it"
MAX_PRUNED = 16


class Infeasible(NotFound):
    """Floats say that no proof of this form exists, at these values of the parameters."""

    def __init__(self, values: dict[str, float] | None = None) -> None:
        super().__init__(INFEASIBLE)
        self.values = values or {}


def prove_at_values(program: Program, clock: Clock) -> list[dict[str, str]]:
    system = program.system.mapped(lambda a: a.constant)
    try:
        supports = list(_supports(program, system.in_floats()))
    except OverflowError:
        supports = [list(range(len(program.facts)))]
    for digits in DIGITS:
        for support in supports:
            if solution := solved(system.only(support), clock, [digits]):
                return list(writing.terms(program, [program.facts[i] for i in support], solution))
    raise NotFound(
        "it is at the very edge of what the assumptions give, and no exact weights were found"
    )


def _supports(program: Program, floats: FloatProgram) -> Iterator[list[int]]:
    """Sets of facts to try, the smallest first."""
    everything = list(range(len(program.facts)))
    near = [
        i
        for i, fact in enumerate(program.facts)
        if not fact.samples or _are_near(*fact.samples[1:])
    ]
    if near == everything or not floats.is_feasible(near):
        near = everything
        # Badly scaled data can make a feasible program seem slightly infeasible.
        if floats.margin(everything) < -1e-5:
            raise Infeasible
    few = floats.sparse_support(near, program.prices)
    if len(few) < len(near) and floats.is_feasible(few):
        for i in few[::-1] if len(few) <= MAX_PRUNED else ():
            if floats.is_feasible(fewer := [j for j in few if j != i]):
                few = fewer
        yield few
    yield near
    if near != everything:
        yield everything


def _are_near(i: int, j: int) -> bool:
    """Most proofs compare a point only with the one before, and with the solution."""
    return abs(i - j) == 1 or not i * j
