"""What a stretch of audited steps showed. It has the same size, however long the stretch."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certify.arithmetic.printing import as_fraction
from certify.commands.audit.compare.evidence import Evidence
from certify.engine.series import Series
from certify.engine.tally import slack_bounds
from certify.engine.verdict import Outcome


@dataclass
class ClaimFindings:
    """About one claim.

    `excusable` is a failure that drift by rounding explains, unless an earlier step was at fault.
    """

    checked: int = 0
    least: tuple[Fraction, Fraction] | None = None  # bounds for the least slack
    witness: dict[str, Any] | None = None
    excusable: dict[str, Any] | None = None
    reason: str = ""  # why it is undecided
    enclosed: bool = False  # some slack was not exact
    applied: bool = False  # it said something at some step
    sums: bool = False  # the claim adds up terms along the run

    def doubt(self, reason: str) -> None:
        self.reason = self.reason or reason

    def see(self, outcome: Outcome) -> None:
        self.enclosed |= outcome.by != "exact"
        if bounds := slack_bounds(outcome):
            self.see_slack(*map(as_fraction, bounds))

    def see_slack(self, low: Fraction, high: Fraction) -> None:
        old_low, old_high = self.least or (low, high)
        self.least = min(low, old_low), min(high, old_high)

    def extend(self, later: ClaimFindings, after_fault: bool) -> None:
        self.checked += later.checked
        if after_fault:
            self.witness = self.witness or later.excusable or later.witness
        else:
            self.witness = self.witness or later.witness
            self.excusable = self.excusable or later.excusable
        self.doubt(later.reason)
        self.enclosed |= later.enclosed
        self.applied |= later.applied
        self.sums |= later.sums
        if later.least:
            self.see_slack(*later.least)


@dataclass
class Stretch:
    """About the steps themselves, and each claim."""

    steps: int = 0
    bad: int = 0
    wide: int = 0
    rigorous: int = 0  # steps that were also taken in the rigorous arithmetic
    witness: dict[str, Any] | None = None
    reason: str = ""
    has_fault: bool = False  # a bad step or a failed hypothesis, after which nothing is excused
    largest_defect: float = 0.0
    worst_step: int = 0
    least_tolerance: float = math.inf
    greatest_tolerance: float = 0.0
    operators: list[int] = field(default_factory=list)  # that a random control chose
    evidence: Evidence = field(default_factory=Evidence)
    findings: dict[str, ClaimFindings] = field(default_factory=dict)
    series: Series = field(default_factory=Series)

    @property
    def is_measured(self) -> bool:
        """Whether some step had a finite defect and tolerance."""
        return self.least_tolerance <= self.greatest_tolerance

    @property
    def has_failure(self) -> bool:
        """Whether a step or a claim is not within its tolerance."""
        claims = (each.witness or each.excusable for each in self.findings.values())
        return bool(self.witness or self.reason or self.evidence.leaning or any(claims))

    def extend(self, later: Stretch) -> None:
        for id, finding in later.findings.items():
            self.findings.setdefault(id, ClaimFindings()).extend(finding, self.has_fault)
        self.steps += later.steps
        self.operators += later.operators
        self.bad += later.bad
        self.wide += later.wide
        self.rigorous += later.rigorous
        self.witness, self.reason = self.witness or later.witness, self.reason or later.reason
        self.has_fault |= later.has_fault
        if later.largest_defect > self.largest_defect:
            self.largest_defect, self.worst_step = later.largest_defect, later.worst_step
        self.least_tolerance = min(self.least_tolerance, later.least_tolerance)
        self.greatest_tolerance = max(self.greatest_tolerance, later.greatest_tolerance)
        self.evidence.extend(later.evidence)
        self.series.merge(later.series)
