"""A parameter's range at all k, with the uniform margins and the limits that theorems need."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from certify.analysis.calculus.expressions import variables
from certify.analysis.calculus.intervals import INF, Interval, finite
from certify.analysis.calculus.jacobians import QUICK, subdivide
from certify.analysis.calculus.reading import read
from certify.analysis.calculus.values import Guard
from certify.analysis.constants import Constant
from certify.analysis.decisions import Decision, failing, refuted, together, undecided
from certify.analysis.domains import Domain
from certify.analysis.ranges import End, Range, inside
from certify.analysis.schedules.growth import FIRST_TAIL, LIMIT, Growth, Stretch
from certify.analysis.schedules.ratios import as_ratio
from certify.engine.claim import Missing, Relation
from certify.engine.context import Setting
from certify.engine.verdict import PROVED, REFUTED, decide
from refimpl.arithmetic import Scalar, number
from refimpl.driver import at
from refimpl.errors import DomainError, LimitError, ParameterError, Undecided
from refimpl.formulas import Formula
from refimpl.formulas.tree import constant as constant_formula
from refimpl.parts.sets import Box

HARMONIC = Fraction(-1), Fraction(-1)  # 1/(k log k) still has an infinite sum
MAX_STRETCHES = 1_500
PROBES = (*range(40), *(2**power for power in range(6, 16)))


class Sequence:
    """One parameter at all k."""

    def __init__(self, symbol: str, parameter: Any) -> None:
        self.symbol, self.parameter, self.steady = symbol, parameter, not callable(parameter)
        self.formula: Formula = constant_formula(0) if self.steady else parameter.formula
        self.ratio = None if self.steady else as_ratio(self.formula)
        # The k at which the extremes lie, if they are known.
        self.turns = [0] if self.steady else self.ratio.turns() if self.ratio else None

    def __call__(self, k: int) -> Scalar:
        try:
            return at(self.parameter, k)
        except DomainError as error:
            raise ParameterError(
                f"the parameter {self.symbol} is undefined at k = {k}: {error}"
            ) from None

    @property
    def growth(self) -> Growth:
        if self.steady:
            return Growth(Interval.of(self(0)))
        return self.ratio.growth if self.ratio else LIMIT.enclose(self.formula)

    @property
    def limit(self) -> Interval:
        """It holds all limit points."""
        return LIMIT.range(self.growth)

    def _proved(self) -> Decision:
        if self.steady:
            return Decision(PROVED)
        if self.ratio:
            return Decision(
                PROVED, rules=("a rational function of k, at its turning points and its limit",)
            )
        return Decision(PROVED, "ball", rules=("intervals over all k",))

    def within(self, end: End, bound: Constant, sign: int) -> Decision:
        """Above a lower end if sign is 1, or below an upper end if it is -1."""

        def relation(k: int) -> Relation:
            return inside(self.symbol, self(k), end, bound, sign)

        previous, doubts = 0, list[Decision]()
        for k in self.turns or PROBES[:40]:
            if (outcome := decide(relation(k))).verdict == REFUTED:
                return self._first_failure(relation, previous, k)
            previous, doubts = k, doubts + [undecided(outcome.reason)] * (outcome.verdict != PROVED)
        if self.steady:
            return together([self._proved(), *doubts])
        with suppress(Undecided, LimitError):
            if found := self._failure_in_the_limit(relation, previous, end, bound, sign):
                return found
            if self.ratio and _is_inside(self.limit, end, bound, sign):
                return together([self._proved(), *doubts])
        return self._by_stretches(relation, end, bound, sign)

    def _first_failure(self, relation: Any, good: int, bad: int) -> Decision:
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (good, middle) if failing(relation(middle)) else (middle, bad)
        return refuted(relation(bad), step=bad)

    def _failure_in_the_limit(
        self, relation: Any, k: int, end: End, bound: Constant, sign: int
    ) -> Decision | None:
        nearest = self.limit[sign > 0]  # the limit point that is most inside
        if not finite(nearest):
            return None
        at_limit = inside(f"the limit of {self.symbol}", number(nearest), end, bound, sign)
        if not failing(at_limit):
            return None
        with suppress(Undecided, LimitError):
            for later in (k + 2**power for power in range(400 if self.ratio else 16)):
                if bound.compare(number(nearest)) and failing(relation(later)):
                    return self._first_failure(relation, k, later)
        return refuted(at_limit._replace(text=f"{at_limit.text}, for a uniform margin"))

    def _by_stretches(self, relation: Any, end: End, bound: Constant, sign: int) -> Decision:
        pending = deque([Stretch(0, FIRST_TAIL - 1), Stretch(FIRST_TAIL, INF)])
        for _ in range(MAX_STRETCHES):
            if not pending:
                return self._proved()
            first, last = stretch = pending.popleft()
            with suppress(Undecided, LimitError):
                if _is_inside(stretch.range(stretch.enclose(self.formula)), end, bound, sign):
                    continue
            with suppress(Undecided, LimitError):
                verdict = decide(relation(first)).verdict
                if verdict == REFUTED:
                    return refuted(relation(first), step=first)
                if first == last and verdict == PROVED:
                    continue
            if first == last or first > 2**256:
                break
            cut = (first + last) // 2 if last < INF else 4 * first
            pending += [Stretch(first, cut), Stretch(cut + 1, last)]
        return undecided(f"{self.symbol} could not be compared with {end.text} at all k")

    def ordered(self, kind: Any) -> Decision:
        """Nondecreasing if the kind is ">=", and constant if it is "="."""
        text = f"{self.symbol}⁺ {'=' if kind == '=' else '≥'} {self.symbol}"
        for k in () if self.steady else self.turns or PROBES:
            with suppress(LimitError):
                if relation := failing(Relation(text, self(k + 1), self(k), kind)):
                    return refuted(relation, step=k)
        if self.turns:
            return self._proved()
        guards: list[Guard] = []
        slope = read(self.formula, {"k": variables(1)[0]}, guards).derivative(0)
        table = {(0, 0): slope} | ({(1, 1): slope.scaled(-1)} if kind == "=" else {})
        if subdivide(table, guards, Domain(1, Box([0], [INF])), QUICK).proved:
            return self._proved()
        return undecided(f"{text} could not be shown at all k")

    def vanishing(self) -> Decision:
        size = self.limit.absolute()
        if size.low > 0:
            text = f"0 ≥ the limit of |{self.symbol}|, as {self.symbol} must tend to 0"
            return refuted(Relation(text, number(0), number(min(size.low, 10**9))))
        return (
            self._proved()
            if size.high == 0
            else undecided(f"the limit of {self.symbol} is not known")
        )

    def not_summable(self) -> Decision:
        factor, (p, q) = self.growth
        if factor.low > 0 and (p, q) >= HARMONIC:
            return self._proved()
        needs = f"Σ{self.symbol} = ∞ needs"
        if factor.bounded and p < -1:
            return refuted(
                Relation(
                    f"{needs} 1 ≥ p, where {self.symbol} falls as 1/k^p or faster",
                    number(1),
                    number(-p),
                )
            )
        if factor.bounded and (p, q) < HARMONIC:
            return refuted(
                Relation(
                    f"{needs} 1 ≥ q, where {self.symbol} falls as 1/(k log(k)^q)",
                    number(1),
                    number(-q),
                )
            )
        if self.steady and factor.high <= 0:
            return refuted(Relation(f"{needs} {self.symbol} > 0", self(0), number(0), ">"))
        return undecided(f"it is not known whether Σ{self.symbol} is infinite")


def _is_inside(values: Interval, end: End, bound: Constant, sign: int) -> bool:
    outermost = values[sign < 0]
    return finite(outermost) and -sign * bound.compare(number(outermost)) >= (
        0 if end.closed else 1
    )


def _conditions(setting: Setting, range_: Range) -> Iterator[Any]:
    sequence = Sequence(range_.symbol, getattr(setting.m, range_.name))

    def within(end: End, sign: int) -> Decision:
        bound = end.constant(setting)
        return Decision(PROVED) if bound is None else sequence.within(end, bound, sign)

    for end, sign in ((range_.lower, 1), (range_.upper, -1)):
        if end:
            yield lambda end=end, sign=sign: within(end, sign)
    named = {
        "constant": lambda: sequence.ordered("="),
        "nondecreasing": lambda: sequence.ordered(">="),
        "vanishing": sequence.vanishing,
        "not summable": sequence.not_summable,
    }
    yield from (named[name] for name in range_.sequence)


def ranges_at_all_k(setting: Setting) -> Decision:
    decisions = []
    for range_ in setting.algorithm.ranges(setting):
        for condition in _conditions(setting, range_):
            try:
                decisions.append(condition())
            except (Missing, Undecided, LimitError, ZeroDivisionError) as doubt:
                decisions.append(undecided(str(doubt) or "a bound divides by zero"))
    return together(decisions)


def may_reach(parameter: Any, top: int) -> bool | None:
    """Whether the parameter's supremum is at least `top`. None if that is not known."""
    verdict = Sequence("t", parameter).within(End(str(top), top), Constant.exactly(top), -1).verdict
    return False if verdict == PROVED else True if verdict == REFUTED else None
