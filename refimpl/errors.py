"""Why a step can fail."""

from typing import Any


class StepError(ArithmeticError):
    """The step is not defined at this state, or could not be computed."""


class ParameterError(StepError):
    """A parameter's value leaves the step undefined."""


class DomainError(StepError):
    """A formula was evaluated outside its domain."""


class SubproblemError(StepError):
    """A subproblem has no solution, has many, or none was found."""


class EmptySetError(SubproblemError):
    """A projection was asked for on a set with no points."""


class DisjointCutsError(EmptySetError):
    """The sets on which an anchored method projects x0 do not meet."""

    record: Any = None  # the step's points up to there


class LimitError(StepError):
    """A number or a search outgrew a stated limit."""


class Undecided(ArithmeticError):
    """An enclosure is too wide to answer a comparison. More precision may answer it."""


# Every way in which a step can end without a result.
STEP_FAILURES = (StepError, Undecided, ZeroDivisionError)
