"""An audit in two sentences: whether the code or the problem is at fault, and what to do."""

from certify.commands.audit.report.findings import Stretch
from certify.engine.claim import CONCLUSION, HYPOTHESIS
from certify.engine.report import ClaimResult, listed
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED

CONFORMITY = "conformity"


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
    elif not (broken or failed) and any(claim.role != CONFORMITY for claim in claims):
        subject = "hypotheses and conclusions" if is_all else "selected claims of the theorem"
        sentences.append(f"The {subject} hold on these iterates.")
    return " ".join(sentences) or "Row 0 is the start."


def _wrong_code(refuted: list[str], total: Stretch, unit: str, count: str) -> list[str]:
    sentences = []
    if "step" in refuted and total.witness:
        first, what = total.witness["step"], "method" if unit == "step" else "operator"
        sentences.append(
            f"The code does not follow the {what}. Of {count}, {total.bad:,} "
            f"{'does' if total.bad == 1 else 'do'} not conform; the first is {unit} {first}. "
            f"Compare that {unit} with the value that is due, and check that the file states the "
            f"{what} that the code is meant to be."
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
