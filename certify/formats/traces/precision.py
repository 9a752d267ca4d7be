"""Tell from its numbers in what arithmetic a trace was made, and how it was printed.

Short numbers are the hard case: 0.25 may be exact, or all that is left of 0.2537. They count as
rounded only on evidence, for otherwise a wrong trace of short numbers would pass.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from statistics import median_low
from typing import NamedTuple

import numpy as np

from certify.formats.traces.numerals import is_decimal
from certify.formats.traces.options import Options
from certify.formats.traces.trace import Series

SAMPLED_ENTRIES = 10_000
_DOUBLE_DIGITS, _SINGLE_DIGITS = 17, 9  # these many name the number, whatever it is
_FINEST_DIGITS = 300  # a tolerance is a double
_SINGLE_EVIDENCE_BITS = 22  # shorter numbers are common in exact float64 runs
_NEARLY_SHORT = re.compile(r"[1-9].*(000|999)\d\d?(e|$)")
_UNITS = {"float64": Fraction(1, 2**53), "float32": Fraction(1, 2**24)}


@dataclass(frozen=True)
class Precision:
    kind: str  # of the arithmetic: float64, float32 or exact
    digits: int | None = None  # the significant digits printed, if printing lost any
    place: int | None = None  # no digit was printed below 10^place

    @property
    def rounded(self) -> bool:
        return self.digits is not None or self.place is not None

    @property
    def unit(self) -> Fraction:
        """The arithmetic's unit roundoff. Long decimals are taken to be printed in full."""
        if self.kind != "exact":
            return _UNITS[self.kind]
        return (
            Fraction(10) ** (1 - min(self.digits, _FINEST_DIGITS)) if self.digits else Fraction(0)
        )

    def radius(self, values: np.ndarray) -> np.ndarray:
        """Half a unit of the last digit, whether the format fixes the digits or the decimals."""
        size = np.where(np.isfinite(values), np.abs(values), 0.0)
        if self.kind == "exact":  # its digits count from a vector's largest entry
            size = np.broadcast_to(size.max(axis=-1, keepdims=True), size.shape)
        radius = np.zeros(size.shape)
        with np.errstate(all="ignore"):
            if self.digits is not None:
                radius = 10.0 ** (np.floor(np.log10(size) + 1e-13) + 1 - self.digits) / 2
                if self.kind == "float32":  # the shortest decimal that names it may have fewer
                    radius = np.maximum(radius, size * 2.0**-24)
            if self.place is not None:
                radius = np.maximum(radius, np.float64(10.0) ** self.place / 2)
        return radius if self.kind == "exact" else radius + size * 2.0**-53  # reading rounds too

    def __str__(self) -> str:
        if not self.rounded:
            return self.kind
        extent = f"{self.digits} digits" if self.digits else f"{-(self.place or 0)} decimals"
        is_unknown = self.kind == "float32" and (self.digits or 0) < _SINGLE_DIGITS - 1
        kind = "float32 or better" if is_unknown else self.kind.replace("exact", "decimals")
        return f"{kind}, printed to {extent}"


class Written(NamedTuple):
    """A decimal as it stands in the file."""

    word: str
    value: float
    digits: int  # with its trailing zeros
    needed: int  # without them
    place: int  # of its last digit

    @classmethod
    def of(cls, word: str) -> Written:
        mantissa, _, exponent = word.partition("e")
        whole, _, decimals = mantissa.lstrip("+-").partition(".")
        figures = (whole + decimals).lstrip("0")
        place = int(exponent or 0) - len(decimals)
        return cls(word, float(word), len(figures), len(figures.rstrip("0")), place)

    def is_near(self, value: float, slack: int = 1) -> bool:
        """Whether `value`, rounded to the digits that this decimal needs, gives it."""
        last = Fraction(10) ** (self.place + self.digits - self.needed)
        return 2 * abs(Fraction(Decimal(self.word)) - Fraction(value)) <= slack * last

    @property
    def is_padded(self) -> bool:
        """Whether it ends in zeros that only a format would write. Not so 2.0 or 200."""
        decimals = self.word.partition("e")[0].partition(".")[2]
        return len(decimals) > 1 and decimals.endswith("0")

    @property
    def may_be_rounded(self) -> bool:
        """Not so 0.375 or 12, which are what an exact run gives."""
        return "e" in self.word or Decimal(self.word) != Decimal(self.value)


def detect(printed: Sequence[Series], computed: Sequence[Series], first: int) -> Precision:
    """From the rows `first` on. A start, like an operator's input, is often typed in."""
    rows = [row for each in printed for row in _sample(each, first, len(printed))]
    decimals = [[Written.of(word) for word in row if is_decimal(word)] for row in rows]
    written = [entry for row in decimals for entry in row]
    long = [entry for entry in written if entry.needed > _DOUBLE_DIGITS]
    step = len(long) // 200 + 1
    foreign = sum(not entry.is_near(entry.value, slack=2) for entry in long[::step])
    if any("/" in word for row in rows for word in row) and not foreign:
        return Precision("exact")
    # One edited entry does not turn a file of doubles into exact numbers.
    if 2 * foreign > len(long[::step]):
        widest = [max(entry.digits for entry in row) for row in decimals if row]
        return Precision("exact", median_low(n for n in widest if n > _DOUBLE_DIGITS))
    digits, place = _printing(written)
    is_rounded = digits is not None or place is not None
    if (digits or _DOUBLE_DIGITS) >= 16 and place is None and _are_singles(computed, first):
        return Precision("float32")
    if _are_names_of_singles(written):
        return Precision("float32", _SINGLE_DIGITS)
    if is_rounded and _may_be_singles(written) and (digits or 0) < 15:
        return Precision("float32", digits, place)
    return Precision("float64", digits, place)


def _sample(series: Series, first: int, share: int) -> list[list[str]]:
    if series.grid.cells is None:
        return []
    count = max(3, SAMPLED_ENTRIES // share // len(series.columns))
    spread = np.linspace(first, len(series) - 1, count).astype(int).tolist()
    rows = sorted({*range(first, min(len(series), first + count // 4)), *spread})
    return [series.numerals(row) or [] for row in rows]


def _printing(written: list[Written]) -> tuple[int | None, int | None]:
    """The digits and the last place of the format, or None where nothing seems lost."""
    nonzero = [entry for entry in written if entry.value]
    is_padded = any(entry.is_padded for entry in written)
    place = min((entry.place for entry in nonzero or written), default=0)
    digits = max((entry.digits for entry in nonzero), default=0)
    longest = [entry for entry in nonzero if entry.digits == digits]
    at_place = [entry for entry in written if entry.place == place and "e" not in entry.word]
    if 10 * len(at_place) >= 9 * len(written) and place <= -2:
        varied = {entry.value for entry in nonzero if entry.may_be_rounded}
        if is_padded or len(varied) >= (2 if place <= -4 else 4):
            # %g also ends in one place once a run has settled, but cuts larger entries sooner.
            counts_digits = not is_padded or any(entry.place > place for entry in longest)
            return (digits if counts_digits and digits < _DOUBLE_DIGITS else None), place
    if digits >= _DOUBLE_DIGITS:
        return None, None
    if any(entry.is_padded for entry in nonzero) and len(longest) == len(nonzero) and digits >= 3:
        return digits, None
    enough = 1 if digits >= 5 else 4  # the usual formats have five digits or more
    doubtful = {abs(entry.value) for entry in longest if entry.may_be_rounded}
    if len(doubtful) < 4:  # 0.500001 is more likely a short number that is slightly off
        doubtful -= {abs(entry.value) for entry in longest if _NEARLY_SHORT.search(entry.word)}
    whole = {entry.value for entry in longest if entry.place == 0}
    if (digits >= 3 and len(doubtful) >= enough) or (digits >= 6 and len(whole) >= 8):
        # Rounding to some decimals leaves the small entries short.
        return digits, (place if digits < 16 else None)
    return None, None


def _are_singles(series: Sequence[Series], first: int) -> bool:
    if all(each.grid.values.dtype.name == "float32" for each in series):
        return True
    has_evidence = False
    for each in series:
        for _, block in each.chunks(first):
            values = block[np.isfinite(block)]
            with np.errstate(all="ignore"):
                if (values.astype(np.float32) != values).any():
                    return False
            short = np.ldexp(np.frexp(values)[0], _SINGLE_EVIDENCE_BITS - 1)
            has_evidence = has_evidence or bool((short != np.round(short)).any())
    return has_evidence


def _are_names_of_singles(written: list[Written]) -> bool:
    """Whether each is the shortest decimal for a float32, and two are too long for chance."""
    with np.errstate(all="ignore"):
        if any(float(str(np.float32(entry.value))) != entry.value for entry in written):
            return False
    long = {abs(entry.value) for entry in written if entry.needed >= _SINGLE_DIGITS - 1}
    return sum(float(np.float32(value)) != value for value in long) >= 2  # not so 1.0078125


def _may_be_singles(written: list[Written]) -> bool:
    """Six digits never tell float32 from float64, and then the coarser one is the safe guess."""
    with np.errstate(all="ignore"):
        singles = np.array([entry.value for entry in written]).astype(np.float32).tolist()
    return all(
        np.isfinite(single) and (not entry.value or entry.is_near(single))
        for entry, single in zip(written, singles, strict=True)
        if entry.needed > 6 or not 1e-37 < abs(entry.value) < 1e38
        if abs(entry.value) > 1e-37
    )


def as_told(detected: Precision, options: Options) -> Precision:
    precision = detected
    if options.precision == "float64" and detected.kind == "float32":
        is_in_full = (detected.digits or 0) >= _SINGLE_DIGITS - 1
        precision = Precision("float64") if is_in_full else replace(detected, kind="float64")
    elif options.precision and detected.kind == "exact":
        precision = Precision(options.precision)
    elif options.precision:
        precision = replace(detected, kind=options.precision)
    if options.digits is None:
        return precision
    if precision.kind != "exact" and options.digits >= _DOUBLE_DIGITS:
        is_guess = precision.kind == "float32" and precision.rounded and not options.precision
        return Precision("float64" if is_guess else precision.kind)
    return Precision(precision.kind, options.digits)


def apparent_rounding(values: np.ndarray) -> Precision | None:
    """For doubles that were rounded before they were saved, as by np.round."""
    written = [Written.of(repr(value)) for value in values[np.isfinite(values)].tolist()]
    digits, place = _printing(written)
    return Precision("float64", digits, place) if digits or place else None
