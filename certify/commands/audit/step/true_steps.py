"""Take single steps of a chunk in a rigorous arithmetic, each only once."""

from __future__ import annotations

from certify.arithmetic.batch_paths import Array
from certify.arithmetic.enclosure import every_result
from certify.commands.audit.read.columns import Chunk
from certify.commands.audit.step.steppers import Stepper, take_step
from refimpl.driver import Record, State
from refimpl.errors import DomainError, StepError, Undecided


class TrueSteps:
    """Use it with `stepper.arithmetic` in scope."""

    def __init__(self, stepper: Stepper, chunk: Chunk, unmoved: Array) -> None:
        self.stepper, self.chunk, self.unmoved = stepper, chunk, unmoved
        self.taken: dict[int, list[Record] | Exception] = {}

    def state(self, i: int) -> State:
        return tuple(column.vector(i) for column in self.chunk.before)

    def records(self, i: int) -> list[Record]:
        """More than one if several results are right, or if enclosures cannot tell which is."""
        if i not in self.taken:
            self.taken[i] = self.step_from(i, self.state(i))
        if isinstance(records := self.taken[i], Exception):
            raise records
        return records

    def step_from(self, i: int, state: State) -> list[Record] | Exception:
        method, k = self.chunk.with_parameters(self.stepper.rigorous), self.chunk.first + i
        try:
            return every_result(lambda: take_step(method, k, state, self.unmoved[i]))
        except ZeroDivisionError:
            return DomainError("it divides by zero")
        except (StepError, Undecided) as error:
            return error.with_traceback(None)

    def disown(self, i: int) -> None:
        """The program may be right, and then its intermediate points are not the true step's."""
        self.taken[i] = Undecided("it is not known which way the program went")
