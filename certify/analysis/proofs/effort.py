"""How long a search may take."""

import time
from collections.abc import Callable

DEFAULT_SECONDS = 60


class OutOfTime(Exception):
    """The search has reached its limit."""


class NotFound(Exception):
    """This way of searching has failed. The message says why."""


class Clock:
    """It counts the processor's time, so that a busy machine gives the same verdicts.

    `progress` hears the whole seconds that have passed.
    """

    def __init__(
        self, seconds: float = DEFAULT_SECONDS, progress: Callable[[int], None] | None = None
    ) -> None:
        self.seconds, self.progress, self.begun = seconds, progress, time.process_time()

    def tick(self) -> None:
        spent = time.process_time() - self.begun
        if self.progress:
            self.progress(int(spent))
        if spent > self.seconds:
            raise OutOfTime

    def share(self, part: float) -> "Clock":
        """A clock that stops once this part of the remaining time has passed."""
        clock, spent = Clock(0, self.progress), time.process_time() - self.begun
        clock.begun, clock.seconds = self.begun, spent + part * (self.seconds - spent)
        return clock
