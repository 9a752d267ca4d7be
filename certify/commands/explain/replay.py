"""Take the run that `check` takes, and stop at one step to explain a claim."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from certify.algorithms.methods.quantities import VECTOR, quantities
from certify.arithmetic.exact import Flint
from certify.arithmetic.printing import real_text, vector_text
from certify.commands.check import MAX_STEPS, naming
from certify.commands.explain.explanation import Explanation
from certify.commands.explain.found import MAX_RUN, FoundProof, found_proof
from certify.commands.explain.lines import Derivation
from certify.commands.explain.papers import legend
from certify.engine import summary
from certify.engine.checking import RUNGS, Outcomes
from certify.engine.claim import HYPOTHESIS, Claim, Missing
from certify.engine.context import Context, Setting
from certify.engine.orbit import branches
from certify.engine.problem import Problem
from certify.engine.report import Report, listed
from certify.engine.verdict import REFUTED, Outcome, overall
from certify.errors import BadInput
from certify.formats.problems import Source, load
from certify.formats.values import match, whole_argument
from refimpl.errors import STEP_FAILURES, StepError, Undecided

TOP_BITS = Flint().bits * 4 ** (RUNGS - 1)
TIED = (
    "The step's branch is too close to call. The lines follow one side, and the verdict is the "
    "claim's on both."
)


def explain(
    problem: Source, claim: str, step: int = 0, *, progress: Callable[[int], None] | None = None
) -> Explanation:
    """Replay the proof of a claim, named by its id or the paper's number, at one step.

    >>> explain("saddle", "fejer").line("(3.11)").left
    '-54/169'
    >>> explain("saddle-unelicited", "(3.13)").first_failure.label
    '(3.9)'
    """
    loaded = load(problem)
    step = whole_argument("step", step, 0, MAX_STEPS - 1)
    seen: list[tuple[Context, Outcomes]] = []
    run: dict[int, Context] = {}  # the steps of which a found proof may speak

    def observe(context: Context, outcomes: Outcomes) -> None:
        if context.k == step:
            seen[:] = [(context, outcomes)]
        if context.k <= MAX_RUN or context.k >= step - MAX_RUN:
            run[context.k] = context
        if progress:
            progress(context.k + 1)

    with naming(loaded.name):
        chosen = _named(loaded, claim)
        report = summary.check(loaded, step + 1, Flint(), False, observe)
        if not seen:
            raise BadInput(f"{loaded.name}: {_why_short(report, step)}")
        with seen[0][0].setting.arithmetic:
            plain = _explained(chosen, report, *seen[0])
            if chosen.role == HYPOTHESIS or any(line.uses for line in plain.lines):
                return plain
            found = found_proof(chosen, _true_steps(run, report, step), step)
            shown = _explained(chosen, report, *seen[0], found) if found else plain
            # Outside its class, the proof may fail where the claim does not.
            return shown if shown.verdict == plain.verdict else plain


def _true_steps(run: dict[int, Context], report: Report, step: int) -> dict[int, Context]:
    """With the next step, which a potential may need."""
    c = run[step]
    steps = dict(run) if report.details["true_orbit_steps"] >= step else {step: c}
    with suppress(*STEP_FAILURES):
        state = c.m.next_state(c.s)
        steps[step + 1] = Context(c.setting, step + 1, state, c.m.step(step + 1, *state))
    return steps


def _named(problem: Problem, name: str) -> Claim:
    with Flint() as arithmetic:
        claims = {claim.id: claim for claim in Setting(problem, arithmetic).claims}
    word = str(name).strip()
    if id := match(word, claims):
        return claims[id]
    for claim in claims.values():
        if claim.source and claim.source.lower() in (word.lower(), f"({word.lower()})"):
            return claim
    raise BadInput(f"{problem.name}: there is no claim {word[:60]!r}; there are {listed(claims)}")


def _why_short(report: Report, step: int) -> str:
    taken = report.details["steps_taken"]
    advice = f" Choose a step from 0 to {taken - 1}." if taken else ""
    cause = "The stopping rule ended it." if "stopped" in report.details else report.notes[0]
    return f"the run does not reach step {step}. {cause}{advice}"


def _decided(claim: Claim, c: Context) -> tuple[Context, list[Outcome]]:
    """A claim that speaks of no step may need more precision than the step did."""
    while True:
        with c.setting.arithmetic as arithmetic:
            own = c.setting.reference.outcomes if claim.id == "solution" else c.outcomes(claim)
        is_tie = any(outcome.needs_precision for outcome in own)
        if claim.moment == "step" or not is_tie or arithmetic.bits >= TOP_BITS:
            return c, own
        c = Context(c.setting.finer, c.k, c.state if c.k else None, at_home=c.at_home)


def _explained(
    claim: Claim, report: Report, c: Context, outcomes: Outcomes, found: FoundProof | None = None
) -> Explanation:
    is_users = claim in c.setting.problem.own_claims
    claim = replace(claim, source="") if is_users else claim
    fine, own = _decided(claim, c)
    if found:
        relations = found.claim.relations(c)
        own = [outcome._replace(relation=r) for outcome, r in zip(own, relations, strict=True)]
    with fine.setting.arithmetic:
        derivation = Derivation(fine, claim, outcomes, found.captions if found else {})
        for lemma in found.lemmas if found else ():
            derivation.state(lemma)
        for outcome in own:
            derivation.conclude(outcome)
    claim_verdict = overall(outcome.verdict for outcome in outcomes.get(claim.id, own))
    tied = claim.moment == "step" and len(branches(c.m, c.k, c.state)) > 1
    verdicts = [claim_verdict, *(line.verdict for line in derivation.lines if not tied)]
    algorithm, statements = c.setting.algorithm, [line.statement for line in derivation.lines]
    return Explanation(
        report.title,
        algorithm.name,
        claim.id,
        claim.role,
        claim.source,
        claim.formula,
        c.k,
        overall(verdicts),
        claim_verdict,
        _values(c),
        [] if is_users else legend(algorithm.paper, statements),
        derivation.lines,
        [*[TIED] * tied, *([found.note] if found else []), *_notes(claim, report, c.k)],
        report.problem,
    )


def _values(c: Context) -> dict[str, Any]:
    """What the lines are computed from, by the symbols that they use."""
    values: dict[str, Any] = {}
    algorithm = c.setting.algorithm
    for name, quantity in quantities(algorithm).items():
        unused = name in algorithm.constants and not c.setting.constants.get(name)
        start = name in ("x0", "y0") and not hasattr(c.m, "x0")
        if name == "k" or unused or start:
            continue
        with suppress(Missing, StepError, Undecided):
            value = quantity.value(c)
            text = {"vector": vector_text(value)} if quantity.kind == VECTOR else real_text(value)
            steady = name.endswith("_next") and values.get(quantity.symbol[:-1]) == text
            if quantity.kind == VECTOR or not steady:
                values[quantity.symbol] = text
    return values


def _notes(claim: Claim, report: Report, step: int) -> list[str]:
    notes = []
    if (exact := report.details["true_orbit_steps"]) < step:
        notes.append(
            f"The true orbit was followed to iterate {exact}. This step starts from a rounded "
            "iterate, as it does in check, and is taken exactly from there."
        )
    failed = [
        result.id
        for result in report.claims
        if result.role == HYPOTHESIS and result.verdict == REFUTED and result.id != claim.id
    ]
    if failed:
        notes.append(f"Hypotheses refuted by this step or earlier: {listed(failed)}.")
    if "solution" in failed and "solution" in report.details:
        notes.append("The given solution is wrong, so the lines use one that was found.")
    return notes
