"""An audit in two sentences: whether the code or the problem is at fault, and what to do."""

from certify.commands.audit.report.findings import Stretch
from certify.engine.claim import CONCLUSION, HYPOTHESIS
from certify.engine.report import ClaimResult, listed
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED

CONFORMITY = "conformity"
_PLURALS = {HYPOTHESIS: "hypotheses", CONCLUSION: "conclusions"}


def summary(claims: list[ClaimResult], total: Stretch, unit: str, is_all: bool) -> str:
    """`unit` is "step", or "call" for an operator. `is_all` is false if claims were left out."""

    def ids(role: str, verdict: str) -> list[str]:
        return [claim.id for claim in claims if claim.role == role and claim.verdict == verdict]

    count = f"{total.steps:,} {unit}{'s' * (total.steps != 1)}"
    broken, failed = ids(HYPOTHESIS, REFUTED), ids(CONCLUSION, REFUTED)
    open_claims = ids(HYPOTHESIS, UNDECIDED) + ids(CONCLUSION, UNDECIDED)
    is_right = "step" in ids(CONFORMITY, PROVED)
    sentences = _wrong_code(ids(CONFORMITY, REFUTED), total, unit, count)
    is_wrong = bool(sentences)
    if is_right:
        lead = "The code is right: every" if (broken or failed) and not is_wrong else "Every"
        sentences.append(f"{lead} {unit} conforms, within the tolerance ({count}).")
    elif "step" in ids(CONFORMITY, UNDECIDED):
        sentences.append(f"Whether the {unit}s conform is undecided.")
    if broken:
        sentences.append(
            f"The problem {'also ' * is_wrong}breaks the theorem's hypotheses: {_are(broken)} "
            f"refuted{f', and so is {failed[0]}' if len(failed) == 1 else ''}"
            f"{f', and so are {listed(failed)}' if len(failed) > 1 else ''}. {_remedy(broken)}"
        )
    elif failed and is_right and not is_wrong:
        sentences.append(
            f"Yet {_are(failed)} refuted. Check that the claim is stated as you mean it, and run "
            "`fejer prove` for the hypotheses at points off this run."
        )
    elif failed:
        sentences.append(f"Of the conclusions, {_are(failed)} refuted.")
    if open_claims:
        sentences.append(f"Undecided: {listed(open_claims)}.")
    elif not (broken or failed):
        held = [plural for role, plural in _PLURALS.items() if ids(role, PROVED)]
        subject = " and ".join(held) if is_all else "selected claims"
        sentences += [f"The {subject} hold on these iterates."] * bool(held)
        if is_all and unit == "step" and not ids(CONCLUSION, PROVED):
            sentences.append("The method states no conclusion.")
    return " ".join(sentences) or "Row 0 is the start."


def _wrong_code(refuted: list[str], total: Stretch, unit: str, count: str) -> list[str]:
    sentences = []
    if "step" in refuted and total.witness:
        first, what = total.witness["step"], "method" if unit == "step" else "operator"
        if total.bad == 1:
            extent = f"{unit} {first} is wrong" + f", of {count}" * (total.steps > 1)
        elif total.bad == total.steps:
            extent = f"all {count} are wrong"
        else:
            extent = f"{total.bad:,} of {count} are wrong, and the first is {unit} {first}"
        sentences.append(
            f"The code does not follow the {what}: {extent}. Look at {unit} {first} in the code, "
            f"and check that the file states the {what} that you mean."
        )
    if "start" in refuted:
        sentences.append("Row 0 is not the start: record the start first, or correct [start].")
    return sentences


def _remedy(broken: list[str]) -> str:
    if broken == ["solution"]:
        return "Correct [solution], or leave it out."
    if broken == ["constants"]:
        return "Correct [constants], or leave them out."
    if "parameters" in broken and {*broken} <= {"parameters", "solution", "constants"}:
        return "Choose the parameters within the theorem's range."
    return "The theorem promises nothing here; change the problem, or choose another method."


def _are(ids: list[str]) -> str:
    return f"{listed(ids)} {'is' if len(ids) == 1 else 'are'}"
