"""A trace, matched with its problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from certify.formats.traces.numerals import exact_value
from certify.formats.traces.options import Options
from certify.formats.traces.precision import Precision
from certify.formats.traces.series import Series

__all__ = ["Series", "Trace"]


@dataclass(frozen=True)
class Trace:
    """Row k holds state k, and the parameters and points of the step that leaves it."""

    name: str  # for messages
    path: Path | None
    sha256: str | None
    rows: int
    state: tuple[str, ...]  # the recorded entries of the state; or in and out, for an operator
    parameters: tuple[str, ...]
    points: tuple[str, ...]
    series: dict[str, Series] = field(repr=False)
    precision: Precision
    detected: Precision  # from the numbers alone, whatever the options say
    options: Options
    notes: list[str]  # how the file was read

    def floats(self, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        """One row for each state. NaN in a parameter or a point means that none was recorded."""
        stop = self.rows if stop is None else min(stop, self.rows)
        return self.series[name].floats(start, max(start, stop))

    def exact(self, name: str, row: int) -> list[Fraction] | None:
        """None if an entry is not finite, or the row is beyond the last."""
        values = self.floats(name, row, row + 1).ravel()
        if not values.size or not np.isfinite(values).all():
            return None
        words = self.series[name].numerals(row) if self.precision.kind == "exact" else None
        return list(map(exact_value, words) if words else map(Fraction, values.tolist()))

    def radius(self, name: str, start: int = 0, stop: int | None = None) -> Any:
        """How far printing may have moved each entry from the value that the program held."""
        if not self.precision.rounded:
            return 0.0
        sampled = self.state or self.points
        vector = sampled.index(name) if name in sampled else None
        return self.precision.radius(self.floats(name, start, stop), vector)
