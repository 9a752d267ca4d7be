"""Which separator and which decimal mark a delimited text uses."""

import csv
import re
from dataclasses import dataclass

from certify.errors import BadInput
from certify.formats.traces.numerals import is_number

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_WHOLE_PAIR = re.compile(r"[+-]?\d+(,\d+)?([eEdD][+-]?\d+)?")


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None for any white space
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if '"' in line:
            spaced = line if self.separator else " ".join(line.split())
            try:
                return next(
                    csv.reader([spaced], delimiter=self.separator or " ", skipinitialspace=True)
                )
            except csv.Error:
                return [line]
        return line.split(self.separator)

    def cells(self, line: str) -> list[str]:
        cells = self.split(line)
        if self.decimal == "," and "," in line:
            return [cell.replace(",", ".") for cell in cells]
        return cells


def likely_dialects(sample: list[str], decimal: str | None) -> list[Dialect]:
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in sample]
    if all(line.endswith(";") and line.count(";") == 1 for line in bare):  # ends a MATLAB row
        bare = [line[:-1] for line in bare] if re.search(r"[\d.]\s+\S|,.*,", bare[0]) else bare
    has_comma = any("," in line for line in sample)
    for separator in ";|\t":
        if any(separator in line for line in bare):
            if separator == "\t" and any(re.search(r",\s|\s,", line) for line in bare):
                break  # the tabs only pad
            padded = separator == "\t" and any(re.search(r"\S +\S", line) for line in bare)
            mark = decimal or ("," if has_comma else ".")
            return [Dialect(None if padded else separator, mark)]
    if not any("," in line for line in bare):
        return [Dialect(None, decimal or ("," if has_comma else "."))]
    if any(re.search(r'"[^",]*,[^",]*"(?!\d)', line) and _quoted_comma(line) for line in sample):
        return [Dialect(",", decimal or ",")]
    may_be_decimal = all(_WHOLE_PAIR.fullmatch(word) for line in bare for word in line.split())
    if decimal == ",":
        return [Dialect(None if may_be_decimal else ",", ",")]
    if may_be_decimal and decimal is None:
        spaced = any(" " in line for line in bare)
        return [Dialect(None, ",")] if spaced else [Dialect(","), Dialect(None, ",")]
    return [Dialect(",")]


def _quoted_comma(line: str) -> bool:
    return any(
        "," in cell and is_number(cell.replace(",", ".")) for cell in Dialect(",").split(line)
    )


def require_clear_commas(body: list[str], numbers: list[int], dialect: Dialect) -> None:
    """1,234 is either of two numbers, unless some other entry shows what the comma does."""
    doubtful = None
    for number, line in zip(numbers, body, strict=True):
        for cell in dialect.split(line):
            if _GROUPED.fullmatch(cell.strip()):
                doubtful = doubtful or f"line {number}: {cell.strip()!r}"
            elif "," in cell:
                return
    if doubtful:
        raise BadInput(
            f"{doubtful} has either a decimal comma or a thousands separator; "
            "pass --decimal , for the first, or save the file without the second"
        )


def require_one_mark(body: list[str], numbers: list[int], dialect: Dialect) -> None:
    for number, line in zip(numbers, body, strict=True):
        for cell in dialect.split(line) if "." in line else ():
            if "." in cell and is_number(cell.replace(".", "").replace(",", ".")):
                raise BadInput(
                    f"line {number}: {cell.strip()[:40]!r} has a point, in a file with decimal "
                    "commas; save it with one decimal mark and no thousands separators"
                )
