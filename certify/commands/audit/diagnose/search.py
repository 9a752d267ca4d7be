"""Search the suspects for those that explain a trace.

Floats dismiss most of them. One is named only if every step of the trace then conforms, by the
audit's own rule, and if it mends steps that it was not fitted to.
"""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from certify.commands.audit.compare.conformity import Failure, first_failure
from certify.commands.audit.diagnose import data, mistakes
from certify.commands.audit.diagnose.fits import Values, fits, fitted_steps
from certify.commands.audit.diagnose.replay import Floats, Replay
from certify.commands.audit.diagnose.steps.mutations import listing_of, mutations
from certify.commands.audit.diagnose.steps.neighbours import neighbours, other_starts
from certify.commands.audit.diagnose.suspects import FAILURES, Cause, Suspect, fixed, number_text
from certify.engine.problem import Problem
from certify.formats.traces import Trace

MAX_SECONDS = 15.0  # of CPU time
MAX_CAUSES = 3  # a trace that fits more different causes shows none
_MAX_FIRST_FAULTS = 4
_SAME, _SAME_FIT = 1e-11, 1e-4  # how near two runs must be for their causes to count as one


@dataclass
class Effort:
    """What the search has done, for the note that says what was tried."""

    tried: int = 0
    unconfirmed: bool = False  # some cause fitted, but the trace is too short to test it
    named: list[Problem] = field(default_factory=list)  # as the named causes have them
    deadline: float = field(default_factory=lambda: time.process_time() + MAX_SECONDS)

    @property
    def is_spent(self) -> bool:
        return time.process_time() > self.deadline


class Match(NamedTuple):
    """A suspect that mends the first bad step."""

    suspect: Suspect
    values: Values
    problem: Problem
    reach: int  # the first step that it does not explain
    behaviour: np.ndarray

    @property
    def cause(self) -> Cause:
        values = dict(zip(self.suspect.unknowns, map(number_text, self.values), strict=True))
        cause = {"id": self.suspect.id, "text": self.suspect.text(*self.values)}
        return cause | ({"values": values} if values else {})

    def is_like(self, other: Match) -> bool:
        share = _SAME_FIT if self.values or other.values else _SAME
        return _agree(self.behaviour, other.behaviour, share)


def _agree(a: np.ndarray, b: np.ndarray, share: float) -> bool:
    return bool(a.size and a.shape == b.shape and abs(a - b).max() <= share * abs(a).max())


def failure_of(
    problem: Problem, trace: Trace, rtol: float | None, conclusive: bool = True
) -> Failure | None:
    try:
        return first_failure(problem, trace, rtol, refuting=False, conclusive=conclusive)
    except FAILURES:
        return Failure(0, refuted=False)


class Search:
    def __init__(self, replay: Replay, rtol: float | None, effort: Effort) -> None:
        self.replay, self.rtol, self.effort = replay, rtol, effort
        self.problem, self.trace = replay.problem, replay.trace
        self.whole: list[Match] = []
        self.partial: list[Match] = []

    def causes(self) -> list[Cause]:
        self._try(self._suspects())
        if not self.whole:
            self._try(data.pairs_of_parameters(self.problem, self.trace.parameters))
        if not self.whole:
            self._try(self._of_restatements())
        if not self.whole:
            return self._two_faults()
        self.effort.named = [match.problem for match in self.whole]
        return self._described()

    def _suspects(self) -> Iterator[Suspect]:
        """Of those that come to the same thing the first is named, so the plainest come first."""
        problem, recorded = self.problem, self.trace.parameters
        listing = listing_of(problem, self.replay.floats.build(problem.recipe))
        for id, words, wrong in mistakes.known(problem, listing):
            yield fixed(id, words, lambda wrong=wrong: wrong)  # type: ignore[misc]
        yield from data.in_float32(problem, recorded)
        for number in [*data.parameters(problem, recorded), *data.part_numbers(problem)]:
            yield data.other_values(problem, number)
        rest = [*data.slips(problem), *mutations(listing)]
        rest.sort(key=lambda suspect: not suspect.aside)
        if problem.algorithm:
            others = neighbours(problem, self.trace.state, self.replay.floats)
            rest = [*others, *other_starts(problem, self.trace.state), *rest]
        yield from (suspect for suspect in rest if not suspect.unknowns)
        # Fits cost most, and a cause that needs none is the better one.
        yield from (each for each in rest if each.unknowns and (each.aside or not self.whole))

    def _of_restatements(self) -> Iterator[Suspect]:
        """A bifunction's subproblem hides the gradient step in it. A method file writes it out."""
        problem, replay = self.problem, self.replay
        if not problem.algorithm or "bifunction" not in problem.algorithm.parts.values():
            return
        own = replay.behaviour(problem)
        for other in neighbours(problem, self.trace.state, replay.floats):
            if not other.unknowns and _agree(own, replay.behaviour(same := other.problem()), _SAME):
                yield from mutations(listing_of(same, replay.floats.build(same.recipe)))

    def _try(self, suspects: Iterable[Suspect]) -> None:
        for suspect in suspects:
            if self.effort.is_spent:
                return
            self.effort.tried += 1
            with suppress(*FAILURES):
                for values in fits(suspect, self.replay) if suspect.unknowns else [()]:
                    if self._explains(suspect, values):
                        break

    def _explains(self, suspect: Suspect, values: Values) -> bool:
        problem, replay = suspect.problem(*values), self.replay
        if not (reach := replay.reach(problem)):
            return False
        match = Match(suspect, values, problem, reach, replay.behaviour(problem))
        is_repeat = any(match.is_like(other) for other in self.whole)
        if is_repeat and not (suspect.aside or suspect.id == "parameter"):
            return True
        if reach == replay.stop:
            if not self._is_tested(match):
                self.effort.unconfirmed = True
                return False
            if (failure := failure_of(problem, self.trace, self.rtol)) is None:
                self.whole.append(match)
                return True
            match = match._replace(reach=failure.step)
        fitted = fitted_steps(replay) if values else [replay.bad]
        if match.reach > max(fitted) + bool(values) and not any(map(match.is_like, self.partial)):
            self.partial.append(match)
        return False

    def _is_tested(self, match: Match) -> bool:
        """Choosing one of many suspects is a fit too, so one step counts only if it is telling."""
        mended, moves = self.replay.mended(match.problem), self.replay.steps_with_news() > 1
        if match.values:
            return moves and bool(set(mended) - set(fitted_steps(self.replay)))
        return (moves and len(mended) > 1) or (bool(mended) and self._is_telling(mended[0]))

    def _is_telling(self, k: int) -> bool:
        """Whether the step's wrong entries hold enough digits not to be hit by chance."""
        step = self.replay.own[k - self.replay.first]
        new = set(abs(step.found[self.replay.wrong_entries(k)]).tolist()) - {0.0}
        if self.problem.algorithm:
            new -= set(abs(step.before).tolist())
        return sum(len(f"{a:.6e}".partition("e")[0].rstrip("0")) - 1 for a in new) >= 4

    def _described(self) -> list[Cause]:
        groups: list[list[Match]] = []
        for match in self.whole:
            if group := next((group for group in groups if match.is_like(group[0])), None):
                group.append(match)
            else:
                groups.append([match])
        if len(groups) > MAX_CAUSES:
            self.effort.unconfirmed = True
            return []
        causes = []
        for first, *others in groups:
            causes.append(cause := first.cause)
            for other in others:
                if other.suspect.aside and not first.suspect.aside:
                    words = other.cause["text"].partition(" The code has")[0]
                    cause["text"] += f" In other words: {words[0].lower()}{words[1:]}"
                elif first.suspect.id == "parameter":
                    causes.append(same := other.cause)
                    same["text"] = f"Or, which comes to the same: {same['text'].partition(': ')[2]}"
            if len(groups) > 1:
                opening = f"One of {len(groups)} causes that this trace cannot tell apart."
                cause["text"] = f"{opening} {cause['text']}"
        return causes

    def _two_faults(self) -> list[Cause]:
        """A suspect that explains more steps than the method does may leave just one more fault."""
        firsts = sorted(self.partial, key=lambda match: -match.reach)[:_MAX_FIRST_FAULTS]
        for fitted, first in product((False, True), firsts):
            if self.effort.is_spent:
                break
            floats = Floats(first.problem)
            replay = Replay(first.problem, self.trace, first.reach, self.rtol, floats)
            if replay.is_usable and len(replay.wrong) > 2:
                second = Search(replay, self.rtol, self.effort)
                second._try(each for each in second._suspects() if bool(each.unknowns) == fitted)
                if len(causes := second._described()) == 1:
                    causes[0]["text"] = f"There is a second fault. {causes[0]['text']}"
                    self.effort.named = [second.whole[0].problem]
                    return [first.cause, *causes]
        return []
