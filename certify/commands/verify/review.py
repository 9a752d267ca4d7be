"""What is found while a file is verified."""

from dataclasses import dataclass, field

from certify.commands.verify.verification import Finding
from certify.engine.verdict import UNDECIDED


@dataclass
class Review:
    is_earlier: bool = False  # whether the file is of an earlier revision than ours
    checked: int = 0
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def false(self, entry: str, message: str) -> None:
        self.findings.append(Finding(entry, message))

    def doubt(self, entry: str, message: str) -> None:
        self.findings.append(Finding(entry, message, UNDECIDED))

    def unmatched(self, entry: str, message: str) -> None:
        """An entry that this revision would not write, though nothing rules it out."""
        if self.is_earlier:
            self.doubt(entry, f"{message}. An earlier release may have written it so")
        else:
            self.false(entry, message)
