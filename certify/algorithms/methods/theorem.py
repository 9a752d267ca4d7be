"""Use a method's theorem, proved for its whole class, on one problem that meets the hypotheses.

It settles a tie that no enclosure can, and shows that every step keeps the invariant.
"""

from contextlib import suppress
from fractions import Fraction

from certify.algorithms.methods.assumed import assumed_by
from certify.algorithms.methods.constants import why_it_holds
from certify.algorithms.methods.requirements import START_INVARIANT, parameters_claim, varying
from certify.algorithms.methods.signs import keeps_signs
from certify.engine.claim import Claim, Missing
from certify.engine.context import Context, Setting, shared
from certify.engine.verdict import PROVED
from refimpl.errors import STEP_FAILURES
from refimpl.methods import Definition, MethodError, StatedClaim, read_definition
from refimpl.methods.definition import written_out
from refimpl.methods.running import attribute

FROM_BITS = 1_536  # below this, more precision is a cheaper way out of a tie than a proof
SHORT_RUN = 2  # a proof for so few steps is quick, and needs no potential
BY_THEOREM = "the claim is proved for every problem that meets the hypotheses, as this one does"


def _is_proved(c: Context, claim: Claim) -> bool:
    return all(outcome.verdict == PROVED for outcome in c.outcomes(claim))


@shared
def meets_hypotheses(setting: Setting) -> bool:
    """At all points, and by quick rules alone."""
    c, definition = Context(setting), setting.m.definition
    with suppress(Missing, *STEP_FAILURES):
        return (
            all(_is_proved(c, claim) for claim in parameters_claim(definition))
            and all(why_it_holds(c, assumed) for assumed in assumed_by(definition))
            and (not definition.solution or c.solved)
            and _is_proved(c, START_INVARIANT)
        )
    return False


def _values(c: Context, definition: Definition) -> dict[str, Fraction]:
    """The parameters and constants that are rational. The theorem must cover the others' range."""
    arithmetic, given = c.setting.arithmetic, c.setting.problem.constants
    values = {name: c.parameter(attribute(name)) for name in definition.parameters}
    for name in definition.constants:
        with suppress(Missing):
            values[name] = c.constant(name)
    exact = {name: arithmetic.fraction(v) for name, v in values.items() if arithmetic.is_exact(v)}
    return {name: v for name, v in given.items() if isinstance(v, Fraction)} | exact


def _holds(
    c: Context, definition: Definition, claim: StatedClaim | str, steps: int | None = None
) -> bool:
    from certify.analysis.proofs.ties import holds_on_class

    return holds_on_class(definition, claim, _values(c, definition), steps)


def why_claim_holds(c: Context, claim: StatedClaim) -> str | None:
    """For a tie at a true step. An audit's record of another program's result is none."""
    definition = getattr(c.m, "definition", None)
    if definition is None or c.s._log is None or c.setting.arithmetic.bits < FROM_BITS:
        return None
    if varying(c) or not meets_hypotheses(c.setting):
        return None
    used = written_out(claim.test, claim.let).variables
    used = used.union(*(line.formula.variables for line in definition.step))
    needs_history = claim.first_step or claim.potential or any(n.endswith("0") for n in used)
    if not c.unbroken and (needs_history or not _is_proved(c, START_INVARIANT)):
        return None
    is_early = c.unbroken and c.k < SHORT_RUN and _holds(c, definition, claim, c.k + 1)
    return BY_THEOREM if is_early or _holds(c, definition, claim) else None


def keeps_invariant(setting: Setting) -> bool:
    """Whether each step keeps it: whatever the parts are, or else under the hypotheses."""
    c, definition = Context(setting), setting.m.definition
    if varying(c):
        return False
    signs = {name: (v >= 0) + (v > 0) for name, v in _values(c, definition).items()}
    if keeps_signs(definition, signs):
        return True
    kinds = {name: {"is": part.kind} for name, part in definition.parts.items()}
    invariant = {key: own for key, own in definition.table.items() if key.lower() == "invariant"}
    with suppress(MethodError):
        bare = read_definition(
            definition.table_with(definition.step) | invariant | {"parts": kinds}
        )
        if _holds(c, bare, "state"):
            return True
    return meets_hypotheses(setting) and _holds(c, definition, "state")
