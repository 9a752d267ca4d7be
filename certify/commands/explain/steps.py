"""A proof at one step: its lines, and what they add up to."""

from dataclasses import asdict, dataclass, field
from typing import Any

from certify.commands.explain.lines import Line
from certify.engine.report import FORMAT
from certify.engine.verdict import EXIT_CODES, PROVED, REFUTED, UNDECIDED, Verdict, overall


@dataclass(repr=False)
class ProofAtStep:
    """A proof at one step. `verdict` is that of all its lines, and `claim_verdict` the claim's."""

    title: str
    algorithm: str
    claim: str
    role: str
    source: str
    formula: str
    step: int
    verdict: Verdict
    claim_verdict: Verdict
    values: dict[str, Any]
    notation: list[str]
    lines: list[Line]
    notes: list[str] = field(default_factory=list)
    problem: dict[str, Any] = field(default_factory=dict)

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    @property
    def first_failure(self) -> Line | None:
        """The first line that is refuted."""
        failures = (line for line in self.lines if line.verdict == REFUTED)
        return next(failures, None) if self.verdict == REFUTED else None

    def line(self, name: str | int) -> Line:
        """The first line with this number, or this label."""
        for line in self.lines:
            if name in (line.number, line.label):
                return line
        raise KeyError(f"no line {name!r}; the lines are numbered 1 to {len(self.lines)}")

    @property
    def summary(self) -> str:
        if overall([self.verdict, *(line.verdict for line in self.lines)]) == PROVED:
            return f"Every line holds at step {self.step}, with no tolerance."
        fate = {PROVED: "holds", REFUTED: "fails", UNDECIDED: "is undecided"}[self.claim_verdict]
        claim = f"The claim {self.claim} {fate} at step {self.step}"
        doubts = (line for line in self.lines if line.verdict == UNDECIDED)
        first = self.first_failure or next(doubts, None)
        if first is None or len(self.lines) == 1:
            return f"{claim}."
        label = f", {first.label}," if first.label else ""
        trouble = "fails" if first.verdict == REFUTED else "is undecided"
        still = ", though this proof does not show it" if self.claim_verdict == PROVED else ""
        return f"Line {first.number}{label} is the first that {trouble}. {claim}{still}."

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        failure = self.first_failure
        return {
            "format": FORMAT,
            "command": "explain",
            "verdict": self.verdict,
            "title": self.title,
            "summary": self.summary,
            "claim": {
                "id": self.claim,
                "role": self.role,
                "scope": "run",
                "verdict": self.claim_verdict,
                "source": self.source,
                "formula": self.formula,
            },
            "step": self.step,
            "first_failure": failure.number if failure else None,
            "values": self.values,
            "notation": self.notation,
            "lines": [
                asdict(line) | {"uses": [{"weight": w, "line": n} for w, n in line.uses]}
                for line in self.lines
            ],
            "notes": self.notes,
            "problem": self.problem,
        }
