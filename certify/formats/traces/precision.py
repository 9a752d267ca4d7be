"""Guess from its numbers in what arithmetic a trace was made.

A guess must not refute a correct program. So where a coarser reading is likely too, the precision
names it as a rival, and the audit tries it before it refutes a step.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from statistics import median_low

import numpy as np

from certify.formats.traces.digits import (
    DOUBLE_DIGITS,
    Format,
    Written,
    are_aligned,
    column_format,
    common_format,
    has_row_formats,
    last_digit_radius,
    possible_format,
    shows_row_formats,
)
from certify.formats.traces.numerals import is_decimal
from certify.formats.traces.options import Options
from certify.formats.traces.series import Series

SAMPLED_ENTRIES = 10_000
_SINGLE_DIGITS = 9  # these many name a float32, whatever it is
_FINEST_DIGITS = 300  # a tolerance is a double
_LONG_BITS = 22  # shorter numbers are common in exact float64 runs
_EXTENDED_BITS = (64, 113)  # of C's long double, on x86 and elsewhere
_UNITS = {"float64": Fraction(1, 2**53), "float32": Fraction(1, 2**24)}
Columns = tuple[tuple[Format, ...], ...]  # for each recorded vector, each entry's format


class Evidence(IntEnum):
    NONE, WEAK, CLEAR = range(3)


@dataclass(frozen=True)
class Precision:
    kind: str  # of the arithmetic: float64, float32, or exact for fractions and long decimals
    digits: int | None = None  # the significant digits printed, if printing lost any
    place: int | None = None  # no digit was printed below 10^place
    columns: Columns = field(default=(), repr=False)  # if some have a shorter format of their own
    by_row: bool = False  # whether each row has a format of its own
    bits: int | None = None  # of the floats that long decimals stand for
    rivals: tuple[Precision, ...] = field(default=(), compare=False, repr=False)

    @property
    def rounded(self) -> bool:
        return Format(self.digits, self.place).is_lossy or bool(self.columns) or self.by_row

    @property
    def unit(self) -> Fraction:
        """The arithmetic's unit roundoff. Long decimals are taken to be printed in full."""
        if self.kind != "exact":
            return _UNITS[self.kind]
        printed = Fraction(10) ** (1 - min(self.digits, _FINEST_DIGITS)) if self.digits else 0
        return max(Fraction(printed), Fraction(1, 2**self.bits) if self.bits else Fraction(0))

    def radius(self, values: np.ndarray, vector: int | None = None) -> np.ndarray:
        """How far printing may have moved each entry. `vector` is its place in `columns`."""
        size = np.where(np.isfinite(values), np.abs(values), 0.0)
        if self.kind == "exact":  # its digits count from a vector's largest entry
            size = np.broadcast_to(size.max(axis=-1, keepdims=True), size.shape)
        with np.errstate(all="ignore"):
            radius = Format(self.digits, self.place).radius(size)
            if self.kind == "float32" and self.digits:  # its shortest decimal may have fewer
                radius = np.maximum(radius, size * 2.0**-24)
            for j, own in enumerate(
                self.columns[vector] if self.columns and vector is not None else ()
            ):
                radius[..., j] = np.maximum(radius[..., j], own.radius(size[..., j]))
            if self.by_row:
                radius = np.maximum(radius, last_digit_radius(size))
        return radius if self.kind == "exact" else radius + size * 2.0**-53  # reading rounds too

    def doubt(self, rival: Precision) -> str:
        """Why a trace that fails at this precision, and not at its rival, is undecided."""
        if self.kind != rival.kind:
            options = [f"--precision {p.kind}" for p in (self, rival) if p.kind != "exact"]
            return (
                f"the trace is wrong if it is {self}, but not if it is {rival}, and its numbers do "
                f"not tell which; say so with {' or '.join(options)}"
            )
        return (
            f"the trace is wrong, unless it was {str(rival).rpartition(', ')[2]}; say how many "
            f"digits it has with --digits, which is {DOUBLE_DIGITS} if no digit was lost"
        )

    def __str__(self) -> str:
        if not self.rounded:
            return self.kind
        extent = f"to {self.digits} digits" if self.digits else f"to {-(self.place or 0)} decimals"
        if self.columns or self.by_row:
            extent = f"with a format for each {'row' if self.by_row else 'column'}"
        is_unknown = self.kind == "float32" and (self.digits or 0) < _SINGLE_DIGITS - 1
        exact = f"floats of {self.bits} significant bits" if self.bits else "decimals"
        kind = "float32 or better" if is_unknown else self.kind.replace("exact", exact)
        return f"{kind}, printed {extent}"


def detect(printed: Sequence[Series], computed: Sequence[Series], first: int) -> Precision:
    """From the rows `first` on. A start, like an operator's input, is often typed in."""
    samples = [_sample(each, first, len(printed)) for each in printed]
    rows = [[Written.of(w) for w in row if is_decimal(w)] for sample in samples for row in sample]
    written = [entry for row in rows for entry in row]
    long = [entry for entry in written if entry.needed > DOUBLE_DIGITS]
    long = long[:: len(long) // 200 + 1]
    foreign = sum(not entry.is_near(entry.value, slack=2) for entry in long)
    if any("/" in word for sample in samples for row in sample for word in row) and not foreign:
        return Precision("exact")
    if 2 * foreign > len(long):  # one edited entry does not turn a file of doubles into exact ones
        return _of_long_decimals(rows, long)
    common = common_format(written)
    singles = _as_singles(computed, first) if (common.digits or 16) >= 16 else Evidence.NONE
    if singles is Evidence.CLEAR and common.place is None:
        return Precision("float32")
    if _are_names_of_singles(written):
        return Precision("float32", _SINGLE_DIGITS)
    singles = max(min(singles, Evidence.WEAK), _as_printed_singles(written, common))
    plain = Precision("float32" if singles is Evidence.CLEAR else "float64", *common)
    columns = _column_formats(samples, common)
    is_computed = (any(each is series for each in computed) for series in printed)
    trusted = tuple(own * wanted for own, wanted in zip(columns, is_computed, strict=True))
    by_row = common.is_lossy and has_row_formats(rows)
    likeliest = replace(_with_columns(plain, trusted), by_row=by_row and shows_row_formats(rows))
    coarsest = replace(_with_columns(plain, columns), by_row=by_row)
    if not coarsest.rounded:
        coarsest = Precision(plain.kind, *possible_format(written))
    return _with_rivals(likeliest, [coarsest, *[replace(coarsest, kind="float32")] * bool(singles)])


def _with_rivals(likeliest: Precision, rivals: Sequence[Precision]) -> Precision:
    return replace(likeliest, rivals=tuple(dict.fromkeys(r for r in rivals if r != likeliest)))


def _sample(series: Series, first: int, share: int) -> list[list[str]]:
    if series.grid.cells is None:
        return []
    count = max(3, SAMPLED_ENTRIES // share // len(series.columns))
    spread = np.linspace(first, len(series) - 1, count).astype(int).tolist()
    rows = sorted({*range(first, min(len(series), first + count // 4)), *spread})
    return [series.numerals(row) or [] for row in rows]


def _column_formats(samples: list[list[list[str]]], common: Format) -> Columns:
    vectors = [
        [[Written.of(w) for w in column if is_decimal(w)] for column in zip(*sample, strict=True)]
        for sample in samples
    ]
    is_aligned = are_aligned([column for columns in vectors for column in columns], common)
    return tuple(tuple(column_format(c, common, is_aligned) for c in each) for each in vectors)


def _with_columns(precision: Precision, columns: Columns) -> Precision:
    is_needed = any(own.is_lossy for vector in columns for own in vector)
    return replace(precision, columns=columns) if is_needed else precision


def _of_long_decimals(rows: list[list[Written]], long: list[Written]) -> Precision:
    widest = [max(entry.digits for entry in row) for row in rows if row]
    digits = median_low(n for n in widest if n > DOUBLE_DIGITS)
    bits = next((b for b in _EXTENDED_BITS if all(_is_float(e, b) for e in long)), None)
    precision = Precision("exact", digits, bits=bits if bits and 2**bits < 10**digits else None)
    # A program in long doubles often writes its constants as doubles.
    return _with_rivals(precision, [Precision("float64")] * (bits == _EXTENDED_BITS[0]))


def _is_float(entry: Written, bits: int) -> bool:
    """Whether it is the decimal of a binary float with this many significant bits."""
    value = abs(Fraction(Decimal(entry.word)))
    exponent = value.numerator.bit_length() - value.denominator.bit_length()
    spacing = Fraction(2) ** (exponent - (value < Fraction(2) ** exponent) + 1 - bits)
    return abs(value - round(value / spacing) * spacing) <= Fraction(10) ** entry.place


def _as_singles(series: Sequence[Series], first: int) -> Evidence:
    """Whether all values are float32, and some of them use nearly all of its bits.

    An exact run in dyadic fractions has such values too, but gains bits at each step, and would
    not stay within float32 for two more. Nor do whole numbers show a precision.
    """
    if all(each.grid.values.dtype.name == "float32" for each in series):
        return Evidence.CLEAR
    found, long, others = Evidence.NONE, 0, 0
    for each in series:
        for at, block in each.chunks(first):
            values = np.where(np.isfinite(block), block, 0)
            with np.errstate(all="ignore"):
                if (values.astype(np.float32) != values).any():
                    return Evidence.NONE
            is_long = np.ldexp(np.frexp(values)[0], _LONG_BITS - 1) % 1 != 0
            found = max(found, Evidence.WEAK if is_long.any() else Evidence.NONE)
            is_long &= (values % 1 != 0) | (abs(values) > 2**24)
            if is_long[: max(len(each) - 2 - at, 0)].any():
                found = Evidence.CLEAR
            long, others = long + int(is_long.sum()), others + int((values[~is_long] != 0).sum())
    return Evidence.CLEAR if long > max(others, 1) else found


def _are_names_of_singles(written: list[Written]) -> bool:
    """Whether each is the shortest decimal for a float32, and two are too long for chance."""
    with np.errstate(all="ignore"):
        if any(float(str(np.float32(entry.value))) != entry.value for entry in written):
            return False
    long = {abs(entry.value) for entry in written if entry.needed >= _SINGLE_DIGITS - 1}
    return sum(float(np.float32(value)) != value for value in long) >= 2  # not so 1.0078125


def _as_printed_singles(written: list[Written], common: Format) -> Evidence:
    """Whether each decimal is a float32, cut to its digits.

    Six digits never tell float32 from float64, and then the coarser one is the safe guess.
    """
    with np.errstate(all="ignore"):
        singles = np.array([entry.value for entry in written]).astype(np.float32).tolist()
    telling = [
        (entry, single)
        for entry, single in zip(written, singles, strict=True)
        if abs(entry.value) > 1e-37 and (entry.needed > 6 or abs(entry.value) >= 1e38)
    ]
    if not all(np.isfinite(single) and entry.is_near(single) for entry, single in telling):
        return Evidence.NONE
    cut = {entry.value for entry, single in telling if entry.value != single}
    if common.is_lossy and ((common.digits or 0) < 15 or len(cut) > 1):
        return Evidence.CLEAR
    return Evidence.WEAK if cut else Evidence.NONE


def as_told(detected: Precision, options: Options) -> Precision:
    """What the options say is no guess, so it leaves no rival."""
    rivals = [_as_told(rival, options) for rival in detected.rivals]
    return _with_rivals(_as_told(detected, options), rivals)


def _as_told(detected: Precision, options: Options) -> Precision:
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
    if precision.kind != "exact" and options.digits >= DOUBLE_DIGITS:
        is_guess = precision.kind == "float32" and precision.rounded and not options.precision
        return Precision("float64" if is_guess else precision.kind)
    return Precision(precision.kind, options.digits)


def apparent_rounding(values: np.ndarray) -> Precision | None:
    """For doubles that were rounded before they were saved, as by np.round."""
    written = [Written.of(repr(value)) for value in values[np.isfinite(values)].tolist()]
    found = common_format(written)
    return Precision("float64", *found) if found.is_lossy else None
