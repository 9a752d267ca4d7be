"""Enclose the claims' slacks for a whole chunk in the batched arithmetic. It never refutes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.batch import Batched, Indices, widened
from certify.arithmetic.batch_balls import rounded
from certify.arithmetic.batch_paths import (
    DOUBLE,
    MARGIN,
    SAFETY,
    Array,
    Finished,
    Unbatchable,
    path,
    sweep,
    underflow,
)
from certify.arithmetic.batch_values import Batch, BatchScalar, BatchVector
from certify.arithmetic.exact import Flint
from certify.commands.audit.claims.theorem import Leeway, Theorem, View
from certify.commands.audit.compare.conformity import CONFORMS, Judgement
from certify.commands.audit.report.findings import ClaimFindings
from certify.commands.audit.step.branches import Branch
from certify.engine.claim import Claim, Missing, Relation
from certify.engine.context import Context
from certify.engine.verdict import PROVED, REFUTED, decide
from refimpl.arithmetic import sq
from refimpl.driver import Record, State
from refimpl.errors import STEP_FAILURES


@dataclass
class Slacks:
    """One claim's relations that differ from row to row: a line each, and a column for each row."""

    texts: list[str] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    values: list[BatchScalar] = field(default_factory=list)
    rest_holds: bool = True  # the relations that are the same for all rows


class Enclosed(NamedTuple):
    """What one run of the claims gave."""

    slacks: dict[str, Slacks]  # without the claims that could not be batched
    invariant: BatchScalar | None
    squared_distance: Array  # from the solution, only for plots


class SlackBounds:
    """What the filter found about one claim, for each row of a chunk."""

    def __init__(self, size: int) -> None:
        self.holds = np.zeros(size, bool)  # proved, within the tolerance
        self.lowest = np.full(size, np.nan)  # the least slack, or 0 if that is within rounding of 0
        self._radii: dict[str, Array] = {}

    def note_radii(self, text: str, rows: Array, radii: Array) -> None:
        if text not in self._radii:
            self._radii[text] = np.zeros(len(self.holds))
        known = self._radii[text]
        known[rows] = np.maximum(known[rows], np.where(np.isfinite(radii), radii, 0))

    def tolerance(self, i: int, text: str) -> float:
        """For the relations with this text, at row i."""
        return SAFETY * float(self._radii[text][i]) if text in self._radii else 0.0


class ClaimFilter:
    """Each row is taken on the branch that explains its step best."""

    def __init__(self, theorem: Theorem, judgement: Judgement, leeway: Leeway) -> None:
        self.theorem, self.judgement, self.leeway = theorem, judgement, leeway
        self.setting, size = theorem.filtering, len(judgement.chunk)
        self.findings = {claim.id: ClaimFindings() for claim in theorem.claims}
        self.enclosures = {claim.id: SlackBounds(size) for claim in theorem.claims}
        self.measured = np.zeros(size, bool)  # the findings hold these rows' slacks
        self.may_be_off_set = np.full(size, bool(self.setting.algorithm.invariant))  # by rounding
        self.distance = np.full(size, np.nan)

    def run(self) -> None:
        screen, unit = self.judgement.screen, self.judgement.tolerance.unit
        # In so small a run the allowance for underflow would hide any failure of a square.
        peak = self.judgement.chunk.peak
        in_range = (peak == 0) | (peak > math.sqrt(underflow(unit) / max(unit, DOUBLE)))
        with self.setting.arithmetic, np.errstate(all="ignore"):
            for branch, some in screen.best_branches():
                some = some[in_range[branch.rows[some]]]
                if branch.record is None or not some.size:
                    continue
                for finished in sweep(partial(self._enclose, branch), some, unit):
                    if finished.result is not None:
                        self._take_in(branch, finished)

    def _enclose(self, branch: Branch, some: Array) -> Enclosed:
        setting, chunk = self.setting, self.judgement.chunk
        rows, places = branch.rows[some], branch.places[some]
        record = _taken(branch.record, None if len(places) == branch.path.size else places, {})
        assert isinstance(setting.arithmetic, Flint)
        with Batched(setting.arithmetic):
            k, state = Indices(chunk.first + rows), setting.m.previous_state(record)
            records = self._views_of(record, rows)
            contexts = {view: Context(setting, k, state, records[view]) for view in View}
            slacks = {
                claim.id: own
                for claim in self.theorem.claims
                if (own := self._slacks(claim, contexts[View.of(claim)])) is not None
            }
            invariant = setting.algorithm.invariant
            kept = widened(invariant(setting, state).slack) if invariant else None
            enclosed = Enclosed(slacks, kept, self._squared_distance(state))
        for context in contexts.values():
            context.cache.clear()  # its proofs refer back to it, and would keep the arrays
        return enclosed

    def _views_of(self, record: Record, rows: Array) -> dict[View, Record]:
        chunk = self.judgement.chunk
        found = {name: rounded(chunk.found[name].batch(rows)) for name in chunk.results}

        def recorded(leeway: dict[str, Array]) -> Record:
            # As a radius: twice the length of an error that is at its limit in every entry.
            results = {
                name: v.farther(leeway[name][rows] * (2 * math.sqrt(len(v)) / SAFETY))
                for name, v in found.items()
            }
            return self.theorem.with_results(record, results)

        return {
            View.PARAMETERS: record,
            View.TRUE_STEP: record,
            View.RECORDED: recorded(self.leeway.in_one_step),
            View.DRIFTED: recorded(self.leeway.with_drift),
        }

    def _squared_distance(self, state: State) -> Array:
        setting = self.setting
        if not setting.solution_was_sought or (solution := setting.reference.candidate) is None:
            return np.nan
        starred = dict(zip(setting.algorithm.solution_names, solution.point, strict=True))
        pairs = zip(setting.m.state, state, strict=True)
        squares = [widened(sq(v - starred[name])).mid for name, v in pairs if name in starred]
        return sum(squares) if squares else np.nan

    def _slacks(self, claim: Claim, context: Context) -> Slacks | None:
        finding, slacks, carried = self.findings[claim.id], Slacks(), len(context.carry)
        # A result may move by its tolerance, so one at the edge of a domain counts as inside.
        path().lenient = View.of(claim) is not View.PARAMETERS
        try:
            for relation in claim.relations(context):
                finding.applied = True
                if isinstance(slack := relation.slack, Batch):
                    slacks.texts.append(relation.text)
                    slacks.kinds.append(relation.kind)
                    slacks.values.append(widened(slack))
                else:
                    slacks.rest_holds &= self._settles(claim, relation)
        except Missing as lack:
            finding.doubt(str(lack))
        except (Unbatchable, *STEP_FAILURES):
            return None
        finding.sums |= len(context.carry) > carried
        return slacks

    def _settles(self, claim: Claim, relation: Relation) -> bool:
        """Decide a relation that is the same for all rows. False if each row must be looked at."""
        with self.setting.arithmetic:
            outcome, finding = decide(relation), self.findings[claim.id]
            if outcome.verdict == PROVED:
                if self.judgement.filtered:
                    finding.see(outcome)
                return True
        if outcome.verdict == REFUTED or claim.moment == "step":  # its tolerance may settle a tie
            return False
        if self.judgement.filtered:
            finding.doubt(outcome.reason)
        return True

    def _take_in(self, branch: Branch, finished: Finished) -> None:
        judgement, this = self.judgement, finished.path
        slacks, kept, squared_distance = finished.result
        live = slice(None) if this.live.all() else this.live
        rows = branch.rows[finished.rows]
        unsure = this.estimated | branch.estimated[finished.rows] | (this.ties > 0)
        # A step that does not conform gives no reason to prefer one side of a tie.
        tied = this.skipped_shortcut | judgement.screen.tied[rows]
        unsure |= tied & (judgement.status[rows] != CONFORMS)
        rows, sure = rows[live], ~unsure[live]
        self.measured[rows] = sure & judgement.filtered
        for claim in self.theorem.claims:
            if (own := slacks.get(claim.id)) is not None:
                holds = self._bound_slacks(claim, own, rows, live) if own.values else True
                self.enclosures[claim.id].holds[rows] = sure & holds & own.rest_holds
        if kept is not None:
            self.may_be_off_set[rows] = ~(kept.mid > SAFETY * kept.rad)[live]
        self.distance[rows] = np.sqrt(np.broadcast_to(squared_distance, this.size)[live])

    def _bound_slacks(self, claim: Claim, slacks: Slacks, rows: Array, live: Array) -> Array:
        """The rows at which every relation holds, if their radii are true bounds."""
        enclosures, kinds = self.enclosures[claim.id], np.array(slacks.kinds)[:, None]
        mid = np.array([slack.mid for slack in slacks.values])[:, live]
        rad = np.array([slack.radii for slack in slacks.values])[:, live]
        if "=" in slacks.kinds:
            mid = np.where(kinds == "=", -abs(mid), mid)
        least = MARGIN * rad
        if View.of(claim) is not View.PARAMETERS:
            least = least - SAFETY * rad * ((kinds != ">") | self.theorem.may_tie(claim))
            for text, radii in zip(slacks.texts, rad, strict=True):
                enclosures.note_radii(text, rows, radii)
        enclosures.lowest[rows] = np.where(abs(mid) <= SAFETY * rad, 0, mid).min(axis=0)
        sound = self.measured[rows] & ~self.judgement.noise[rows]
        some = slice(None) if sound.all() else sound
        if bounds := _least_slack(mid[:, some], rad[:, some]):
            self.findings[claim.id].see_slack(*bounds)
            self.findings[claim.id].enclosed = True
        holds = (mid > least) | (mid == 0) & (rad == 0) & (kinds != ">")
        return (holds & (rad < np.inf)).all(axis=0)


def _least_slack(mid: Array, rad: Array) -> tuple[Fraction, Fraction] | None:
    """Bounds for the least of the slacks that have a finite enclosure."""
    reach = 2 * MARGIN * rad
    low, high = (
        float(ends.min(initial=np.inf, where=np.isfinite(ends)))
        for ends in (mid - reach, mid + reach)
    )
    if low < high or reach.any():
        low, high = math.nextafter(low, -math.inf), math.nextafter(high, math.inf)
    return (Fraction(low), Fraction(high)) if math.isfinite(high - low) else None


def _taken(item: Any, places: Array | None, seen: dict[int, Batch]) -> Any:
    """A record for some of its rows, or all. Points that were one object stay so."""
    if isinstance(item, Batch):
        if id(item) not in seen:
            whole = rounded(item) if isinstance(item, BatchVector) else item
            seen[id(item)] = whole if places is None else whole.take(places)
        return seen[id(item)]
    if not isinstance(item, tuple | list):
        return item
    parts = [_taken(part, places, seen) for part in item]
    taken: Any = type(item)(*parts) if hasattr(item, "_fields") else type(item)(parts)
    if getattr(item, "_log", None) is not None:  # a method file's uses of its parts
        taken._log = _taken(item._log, places, seen)  # type: ignore[union-attr]
    return taken
