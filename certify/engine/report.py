"""What check, prove and audit return."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from certify.arithmetic.printing import Real
from certify.engine.verdict import EXIT_CODES, Verdict, overall

FORMAT = 1
# Raised whenever a report or a fixture case may come out differently. See docs/architecture.md.
REVISION = 2


@dataclass
class ClaimResult:
    """One claim's verdict. `slack` is the least met, and `witness` the first failure."""

    id: str
    role: str
    scope: str  # run, region or everywhere
    verdict: Verdict
    by: str
    checked: int
    slack: Real | None
    source: str = ""
    formula: str = ""
    witness: dict[str, Any] | None = None
    reason: str = ""  # why it is undecided, and what would settle it
    rules: list[str] = field(default_factory=list)  # the properties and identities that were used

    def __post_init__(self) -> None:
        if self.witness and self.witness.get("off_run") and self.scope == "run":
            self.scope = "everywhere"

    def to_json(self) -> dict[str, Any]:
        optional = ("witness", "reason", "rules")
        return {key: value for key, value in asdict(self).items() if value or key not in optional}


@dataclass
class Report:
    """The verdicts of one command on one problem.

    `details` holds the command's own entries, which stand at the top level of the JSON.
    """

    command: str
    title: str
    problem: dict[str, Any] = field(repr=False)
    claims: list[ClaimResult]
    constants: dict[str, Real | None] = field(default_factory=dict)
    summary: str = ""
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    series: Any = field(default=None, repr=False, compare=False)  # for plots; never saved

    @property
    def verdict(self) -> Verdict:
        return overall(claim.verdict for claim in self.claims)

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    def claim(self, id: str) -> ClaimResult:
        """The result of the claim with this id."""
        for claim in self.claims:
            if claim.id == id:
                return claim
        raise KeyError(f"no claim {id!r}; there are {listed(c.id for c in self.claims)}")

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {
            "format": FORMAT,
            "revision": REVISION,
            "command": self.command,
            "verdict": self.verdict,
            "title": self.title,
            "summary": self.summary,
            "claims": [claim.to_json() for claim in self.claims],
            "constants": self.constants,
            "notes": self.notes,
            **self.details,
            "problem": self.problem,
        }


def listed(names: Iterable[str]) -> str:
    *others, last = list(names) or ["none"]
    return f"{', '.join(others)} and {last}" if others else last
