"""What a user says about a trace, where the file alone does not tell."""

from dataclasses import asdict, dataclass
from typing import Any

from certify.errors import BadInput
from certify.formats.traces.numerals import MAX_DIGITS

_CHOICES = {
    "precision": ("float32", "float64"),
    "layout": ("rows", "columns"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class Options:
    precision: str | None = None  # the program's arithmetic
    digits: int | None = None  # how many significant digits it printed
    layout: str | None = None  # whether the states are the rows or the columns
    columns: str | None = None  # their names, in place of a header, as "k,x,y,gamma"
    decimal: str | None = None  # the decimal mark
    variable: str | None = None  # the array to read, in a file that holds several

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise BadInput(f"--{name} must be {choices[0]!r} or {choices[1]!r}")
        if self.digits is not None and not (
            type(self.digits) is int and 1 <= self.digits <= MAX_DIGITS
        ):
            raise BadInput(f"--digits must be a whole number from 1 to {MAX_DIGITS:,}")
        for name in ("columns", "variable"):
            if not isinstance(getattr(self, name), str | None):
                raise BadInput(f"--{name} must be text")

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}
