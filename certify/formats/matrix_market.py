"""Read Matrix Market files, with each decimal as it is written.

scipy's reader rounds to doubles, and drops the rest of an entry that it cannot read: it takes 1,5
and 1/3 for 1, and 1.5D+02 for 1.5.
"""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from certify.arithmetic.printing import exact_text
from certify.formats.bulk import MAX_LENGTH, MAX_NONZEROS
from certify.formats.files import decimal
from refimpl.formulas import parse_number

Number = int | float | str
_BANNER = re.compile(
    r"\s*%%?matrixmarket[ \t]+matrix[ \t]+(coordinate|array)"
    r"[ \t]+(real|double|integer|unsigned-integer|pattern)"
    r"[ \t]+(general|symmetric|hermitian|skew-symmetric)[ \t]*$",
    re.IGNORECASE | re.MULTILINE,
)
_DECIMAL = re.compile(r"[-+]?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?|[-+]?inf")
_WHOLE = re.compile(r"[-+]?[0-9]{1,20}")


class _Line(NamedTuple):
    position: int
    words: list[str]

    def numbers(self, indices: int, values: int) -> list[Any]:
        """So many whole numbers, and then so many decimals."""
        found = [self._number(word) for word in self.words]
        if len(found) != indices + values or any(type(n) is not int for n in found[:indices]):
            due = [f"{indices} whole numbers"] * bool(indices) + ["one value"] * values
            raise ValueError(f"line {self.position} should hold {' and '.join(due)}")
        return found

    def _number(self, word: str) -> Number:
        text = word.lower().replace("−", "-").replace("d", "e")  # Fortran writes 1.5D+02
        if not _DECIMAL.fullmatch(text):
            raise ValueError(f"line {self.position}: {word[:40]!r} is not a decimal, such as -1.5")
        return int(text) if _WHOLE.fullmatch(text) else decimal(text)


def read_market(text: str) -> Any:
    """Rows, or {shape, entries}. Raises ValueError."""
    if not (banner := _BANNER.match(text)):
        raise ValueError(
            "its first line must be like %%MatrixMarket matrix coordinate real general"
        )
    layout, kind, symmetry = map(str.lower, banner.groups())
    split = (_Line(i, line.split()) for i, line in enumerate(text.split("\n"), start=1))
    lines = (line for line in split if line.words and not line.words[0].startswith("%"))
    if (sizes := next(lines, None)) is None:
        raise ValueError("it has no line of sizes")
    rows, columns, *count = sizes.numbers(2 if layout == "array" else 3, 0)
    if max(rows, columns) > MAX_LENGTH or (count or [rows * columns])[0] > MAX_NONZEROS:
        raise ValueError(
            f"it is above the limit of {MAX_LENGTH:,} rows or {MAX_NONZEROS:,} entries"
        )
    symmetry = symmetry.replace("hermitian", "symmetric")
    if symmetry != "general" and rows != columns:
        raise ValueError(f"a {symmetry} matrix must be square")
    if layout == "array":
        return _dense(lines, rows, columns, symmetry)
    has_values = kind != "pattern"
    listed = _exactly(count[0], lines)
    entries = [line.numbers(2, has_values) + [1] * (not has_values) for line in listed]
    return {"shape": [rows, columns], "entries": _mirrored(_added_up(entries), symmetry)}


def _dense(lines: Iterator[_Line], rows: int, columns: int, symmetry: str) -> list[list[Number]]:
    """The values go down each column, from the diagonal on if the matrix has a symmetry."""
    below = {"general": -rows - columns, "symmetric": 0, "skew-symmetric": 1}[symmetry]
    places = ((i, j) for j in range(columns) for i in range(max(j + below, 0), rows))
    count = rows * columns if below < 0 else (rows - below) * (rows - below + 1) // 2
    listed = list(zip(places, _exactly(count, lines), strict=True))
    matrix: list[list[Number]] = [[0] * columns for _ in range(rows)]
    for i, j, value in _mirrored([[*at, *line.numbers(0, 1)] for at, line in listed], symmetry):
        matrix[i][j] = value
    return matrix


def _exactly(count: int, lines: Iterator[_Line]) -> Iterator[_Line]:
    found = 0
    for line in islice(lines, max(count, 0)):
        found += 1
        yield line
    if found != count or next(lines, None):
        raise ValueError(f"it must list {count:,} entries, as its line of sizes says")


def _added_up(entries: list[list[Any]]) -> list[list[Any]]:
    """scipy writes a place more than once, and means the sum."""
    sums: dict[tuple[int, int], Number] = {}
    for i, j, value in entries:
        if (i, j) in sums:
            value = exact_text(_exact(sums[i, j]) + _exact(value))
        sums[i, j] = value
    return [[i, j, value] for (i, j), value in sums.items()]


def _exact(value: Number) -> Fraction:
    return parse_number(str(value)) or Fraction(value)


def _mirrored(entries: list[list[Any]], symmetry: str) -> list[list[Any]]:
    if symmetry == "general":
        return entries
    skew = symmetry == "skew-symmetric"
    return entries + [[j, i, _negated(a) if skew else a] for i, j, a in entries if i != j]


def _negated(value: Number) -> Number:
    if not isinstance(value, str):
        return -value
    return value[1:] if value.startswith("-") else f"-{value.removeprefix('+')}"
