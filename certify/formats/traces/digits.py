"""Tell from a trace's decimals how they were printed, and so how far each may be off.

Short numbers are the hard case: 0.25 may be exact, or all that is left of 0.2537. They count as
rounded only on evidence, for otherwise a wrong trace of short numbers would pass.
"""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

DOUBLE_DIGITS = 17  # these many name a double, whatever it is
ROW_DIGITS = 4  # Octave, MATLAB and R show at least these many of a row's largest entry
_NEARLY_SHORT = re.compile(r"[1-9].*(000|999)\d\d?(e|$)")


class Format(NamedTuple):
    digits: int | None = None  # the significant digits printed, if printing lost any
    place: int | None = None  # no digit was printed below 10^place

    @property
    def is_lossy(self) -> bool:
        return self != Format()

    def radius(self, size: np.ndarray) -> np.ndarray:
        """Half a unit of the last digit, for numbers of these sizes."""
        radius = np.zeros(size.shape)
        if self.digits is not None:
            radius = 10.0 ** (np.floor(np.log10(size) + 1e-13) + 1 - self.digits) / 2
        if self.place is not None:
            radius = np.maximum(radius, np.float64(10.0) ** self.place / 2)
        return radius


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

    @property
    def is_nearly_short(self) -> bool:
        return bool(_NEARLY_SHORT.search(self.word))

    @property
    def decimals(self) -> int:
        return len(self.word.partition("e")[0].partition(".")[2])


def common_format(written: list[Written]) -> Format:
    """The one format that gives all of these, as far as they show that digits were lost."""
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
            return Format(digits if counts_digits and digits < DOUBLE_DIGITS else None, place)
    if digits >= DOUBLE_DIGITS:
        return Format()
    if any(entry.is_padded for entry in nonzero) and len(longest) == len(nonzero) and digits >= 3:
        return Format(digits)
    enough = 1 if digits >= 5 else 4  # the usual formats have five digits or more
    doubtful = {abs(entry.value) for entry in longest if entry.may_be_rounded}
    if len(doubtful) < 4:  # 0.500001 is more likely a short number that is slightly off
        doubtful -= {abs(entry.value) for entry in longest if entry.is_nearly_short}
    whole = {entry.value for entry in longest if entry.place == 0}
    if (digits >= 3 and len(doubtful) >= enough) or (digits >= 6 and len(whole) >= 8):
        # Rounding to some decimals leaves the small entries short.
        return Format(digits, place if digits < 16 else None)
    return Format()


def possible_format(written: list[Written]) -> Format:
    """A format that may have cut these numbers, though they are too few or too short to show it."""
    digits = max((entry.digits for entry in written), default=0)
    longest = (e for e in written if e.may_be_rounded and digits in (2, e.digits))
    doubtful = {abs(entry.value) for entry in longest if not entry.is_nearly_short}
    if not 2 <= digits < 16 or len(doubtful) < (1 if digits > 2 else 5):
        return Format()
    return Format(digits, min(entry.place for entry in written))


def are_aligned(columns: list[list[Written]], common: Format) -> bool:
    """Whether each column has a fixed number of decimals, and so shows its format in any entry."""
    is_even = all(len({entry.decimals for entry in column}) == 1 for column in columns)
    entries = [entry for column in columns for entry in column]
    is_scientific = common.is_lossy and all("e" in e.word and e.decimals >= 4 for e in entries)
    return is_even and (is_scientific or any(entry.is_padded for entry in entries))


def column_format(column: list[Written], common: Format, is_aligned: bool) -> Format:
    """A column's own format, if it loses more than the file's common one.

    A column is a small sample, so it must show its format more plainly than a whole file.
    """
    own = common_format(column) if column else Format()
    if is_aligned and 2 <= (decimals := column[0].decimals) < DOUBLE_DIGITS - 1:
        own = Format(decimals + 1) if "e" in column[0].word else Format(place=-decimals)
    elif own.place is not None and all(entry.place == own.place for entry in column):
        own = Format(place=own.place)
    elif len({e.value for e in column if e.digits == own.digits and e.may_be_rounded}) < 4:
        own = own if any(entry.is_padded for entry in column) else Format()
    if own.digits and common.digits and own.digits >= common.digits:
        return Format()
    sizes = np.array([abs(entry.value) for entry in column if entry.value] or [1.0])
    return own if (own.radius(sizes) > 2 * common.radius(sizes)).any() else Format()


def has_row_formats(rows: list[list[Written]]) -> bool:
    """Whether each row has its own number of decimals, as when a loop shows each vector."""
    counts = [{entry.decimals for entry in row if entry.value} for row in rows if len(row) > 1]
    even = [min(count) for count in counts if len(count) == 1]
    return 10 * len(even) >= 9 * len(counts) and len({*even} - {0}) > 1


def shows_row_formats(rows: list[list[Written]]) -> bool:
    """Whether no common format would give these rows: it keeps no zeros, and cuts all alike."""
    longest, shorter = 0, set()
    for row in filter(None, rows):
        digits = max(entry.digits for entry in row)
        if ROW_DIGITS <= digits <= longest - 2 and any(entry.may_be_rounded for entry in row):
            shorter.add(tuple(entry.value for entry in row))
        longest = max(longest, digits)
    return len(shorter) >= 2 or any(entry.is_padded for row in rows for entry in row)


def last_digit_radius(size: np.ndarray) -> np.ndarray:
    """Half a unit of each entry's own last digit, where each row has a format of its own."""
    entries = (Written.of(repr(value)) for value in size.ravel().tolist())
    own = [10.0 ** (e.place + e.digits - e.needed) / 2 if e.value else np.inf for e in entries]
    most = Format(ROW_DIGITS).radius(size.max(axis=-1, keepdims=True))
    is_whole = (size % 1 == 0).all(axis=-1, keepdims=True) & (most < 1 / 2)
    return np.where(is_whole, 0, np.minimum(np.reshape(own, size.shape), most))
