"""What `verify` returns."""

from dataclasses import asdict, dataclass
from typing import Any

from certify.engine.report import FORMAT
from certify.engine.verdict import EXIT_CODES, PROVED, REFUTED, Verdict, overall

SHOWN = 20
_KINDS = {"run": "saved run", "fixtures": "fixture file"}


@dataclass(frozen=True)
class Finding:
    """An entry that is false (refuted), or that could not be confirmed (undecided)."""

    entry: str
    message: str
    verdict: Verdict = REFUTED


@dataclass(frozen=True)
class Verification:
    """What `verify` found. Its verdict is on the statement that the file is truthful."""

    name: str
    kind: str  # the command that wrote the file
    checked: int  # claims, iterates or cases
    findings: list[Finding]
    notes: list[str]

    @property
    def verdict(self) -> Verdict:
        return overall([PROVED, *(finding.verdict for finding in self.findings)])

    @property
    def truthful(self) -> bool:
        return self.verdict == PROVED

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    def __bool__(self) -> bool:
        return self.truthful

    @property
    def summary(self) -> str:
        kind = _KINDS.get(self.kind, f"{self.kind} report")
        if self.verdict != PROVED:
            state = "is false" if self.verdict == REFUTED else "could not be confirmed"
            return f"{self.name}: this {kind} {state}."
        unit = {"run": "iterate", "fixtures": "case"}.get(self.kind, "claim")
        count = f"{self.checked:,} {unit}{'s' * (self.checked != 1)}"
        return f"{self.name}: this {kind} is truthful. Recomputed: {count}."

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {
            "format": FORMAT,
            "command": "verify",
            "verdict": self.verdict,
            "truthful": self.truthful,
            "summary": self.summary,
            "kind": self.kind,
            "checked": self.checked,
            "findings": [asdict(finding) for finding in self.findings],
            "notes": self.notes,
        }

    def __str__(self) -> str:
        ranked = sorted(self.findings, key=lambda finding: finding.verdict != REFUTED)
        lines = [f"  {finding.entry}: {finding.message}" for finding in ranked[:SHOWN]]
        if len(ranked) > SHOWN:
            lines.append(f"  and {len(ranked) - SHOWN:,} more; --json lists them all")
        return "\n".join([self.summary, *lines, *self.notes])
