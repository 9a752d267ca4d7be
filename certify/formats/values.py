"""A place in a problem file, and the plain values that can be read from it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NoReturn
from unicodedata import normalize

from certify.arithmetic.exact import rigorous_in_scope
from certify.arithmetic.radicals import Radicals
from certify.engine.problem import Recipe
from certify.errors import BadInput
from certify.formats.bulk import MAX_LENGTH as MAX_LENGTH
from certify.formats.bulk import Bulk, flattened
from certify.formats.bulk import length_of as length_of
from refimpl.arithmetic import number, surely_positive
from refimpl.errors import StepError, Undecided
from refimpl.formulas import Formula, FormulaError, parse, parse_number
from refimpl.formulas.parser import MAX_BITS

FINEST_BITS = 24_576  # the top of the precision ladder
MAX_DIMENSION = 5_000  # where each coordinate is worked on by itself, as in fixtures
_SPELLINGS = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "η": "eta", "κ": "kappa",
    "λ": "lambda", "μ": "mu", "ξ": "xi", "σ": "sigma", "centre": "center",
}  # fmt: skip


class Inadmissible(BadInput):
    """A well-formed problem with a value that the mathematics excludes, as a negative radius."""

    @property
    def fault(self) -> str:
        """The message without the file's name."""
        return self.args[1]

    def __str__(self) -> str:
        return ": ".join(self.args)


@dataclass
class Reading:
    """What is learnt while one file is read."""

    name: str
    is_saved: bool = False  # whether it was read before, perhaps by an earlier release
    irrational: bool = False
    notes: list[str] = field(default_factory=list)
    recipes: dict[str, Recipe] = field(default_factory=dict)
    too_long: dict[Any, Bulk] = field(
        default_factory=dict
    )  # to write out, by `array_values.identity`


@dataclass(frozen=True)
class Value:
    raw: Any
    path: str
    reading: Reading

    def fail(self, message: str) -> NoReturn:
        """Refuse a value of the wrong form or size."""
        raise BadInput(f"{self.reading.name}: {self._placed(message)}")

    def exclude(self, message: str) -> NoReturn:
        """Refuse a value of the right form."""
        raise Inadmissible(self.reading.name, self._placed(message))

    def note(self, message: str) -> None:
        """Accept a value, and say in the report how it was taken."""
        self.reading.notes.append(f"{self._placed(message)}.")

    def _placed(self, message: str) -> str:
        return f"{self.path}: {message}" if self.path else message

    def shown(self) -> str:
        kinds = {
            dict: "a table",
            list: "a list",
            bool: str(self.raw is True).lower(),
            type(None): "null",
        }
        return kinds.get(list if self.is_list else type(self.raw)) or repr(self.raw)[:60]

    @property
    def is_list(self) -> bool:
        return isinstance(self.raw, list | Bulk)

    def written_out(self) -> Value:
        return replace(self, raw=self.raw.written_out()) if isinstance(self.raw, Bulk) else self

    def child(self, key: str, raw: Any) -> Value:
        return Value(raw, f"{self.path}.{key}" if self.path else key, self.reading)

    def text(self) -> str:
        if not isinstance(self.raw, str):
            self.fail(f"expected text in quotes, but found {self.shown()}")
        return self.raw

    def choice(self, names: Collection[str], what: str) -> str:
        found = match(self.text(), names)
        if found is None:
            self.fail(f"unknown {what} {self.shown()}; {suggestion(self.raw, names)}")
        return found

    def table(self, required: Iterable[str], optional: Iterable[str] = ()) -> dict[str, Value]:
        """The entries, by their proper keys."""
        if not isinstance(self.raw, dict):
            self.fail(f"expected a table of keys, but found {self.shown()}")
        required, entries = list(required), dict[str, Value]()
        names = [*required, *optional]
        for key, raw in self.raw.items():
            name = match(key, names)
            if name is None:
                self.fail(f"unknown key {key[:60]!r}; {suggestion(key, names)}")
            if name in entries:
                self.fail(f"the key {name!r} is given twice; remove one")
            entries[name] = self.child(name, raw)
        for name in required:
            if name not in entries:
                self.fail(f"the key {name!r} is missing; add it")
        return entries

    def items(self, count: int | None = None, may_be_empty: bool = False) -> list[Value]:
        listed = self.written_out()
        listed.require_list(count, may_be_empty)
        return [
            Value(raw, f"{self.path}[{i}]", self.reading) for i, raw in enumerate(listed.raw, 1)
        ]

    def entries(self, count: int) -> list[Value]:
        """The items of a vector, which may be given as a matrix."""
        listed = self.written_out()
        listed.require_list(None)
        return replace(self, raw=(flattened(listed.raw) or [listed.raw])[0]).items(count)

    def require_list(self, count: int | None, may_be_empty: bool = False) -> None:
        if not isinstance(self.raw, list):
            self.fail(f"expected a list in brackets, but found {self.shown()}")
        if count is not None and len(self.raw) != count:
            self.fail(f"has {len(self.raw)} entries, but the problem's sizes need {count}")
        if not self.raw and not may_be_empty:
            self.fail("the list is empty; give at least one entry")

    def whole(self, low: int, high: int) -> int:
        value = self.number()
        if not isinstance(value, Fraction) or value.denominator != 1 or not low <= value <= high:
            self.fail(f"expected a whole number from {low:,} to {high:,}, but found {self.shown()}")
        return int(value)

    def formula(self, variables: Collection[str]) -> Formula:
        raw = self.raw
        if isinstance(raw, bool) or not isinstance(raw, int | float | str):
            self.fail(f"expected a number or a formula, but found {self.shown()}")
        try:
            formula = parse(raw if isinstance(raw, str) else repr(raw), variables)
        except FormulaError as error:
            self.fail(f"in {self.shown()}: {error}")
        self.reading.irrational |= _has_irrational_constant(formula)
        return formula

    def number(self, infinite: bool = False) -> Any:
        """A Fraction, a constant Formula if it is irrational, or a float for an infinite bound."""
        raw = self.raw
        if type(raw) is int and raw.bit_length() < MAX_BITS:
            return Fraction(raw)
        if type(raw) is float and math.isfinite(raw):
            return parse_number(repr(raw))
        word = str(raw).strip().lower().replace("−", "-") if isinstance(raw, str | float) else ""
        if word.removeprefix("+" if word.startswith("+") else "-") in ("inf", "infinity", "∞"):
            if not infinite:
                self.fail("only a bound may be infinite; give a finite number")
            return -math.inf if word.startswith("-") else math.inf
        if word.lstrip("+-") in ("nan", "na", "n/a"):
            self.fail(f"{self.shown()} is not a number; fill in the missing value")
        with suppress(FormulaError):  # a matrix of plain numbers needs no formula parser
            if word and (plain := parse_number(word)) is not None:
                return plain
        formula = self.formula(())
        if formula.kind == "number":
            return formula.value
        try:
            with rigorous_in_scope() as arithmetic:
                value = formula()
                arithmetic.bounds(value)
        except (StepError, Undecided) as error:
            self.fail(f"{self.shown()} has no value: {error}")
        return arithmetic.fraction(value) if arithmetic.is_exact(value) else formula

    def at_least(self, least: int, strictly: bool = False) -> Any:
        value = self.number()
        is_too_small = not is_above(value, least) if strictly else is_above(least, value)
        if is_too_small:
            self.exclude(f"must be {'greater than' if strictly else 'at least'} {least}")
        return value

    def vector(self, n: int | None, infinite: bool = False) -> Any:
        """A sequence of exact numbers. One that is given as a matrix is read by rows."""
        from certify.formats.array_values import read_vector

        return read_vector(self, n, infinite)

    def repeated(self, count: int, infinite: bool = False) -> Any:
        """A vector, or one number for all its entries."""
        from certify.formats.array_values import read_repeated

        return read_repeated(self, count, infinite)

    def matrix(self, rows: int | None, columns: int, may_be_empty: bool = False) -> Any:
        """Rows of numbers, {shape, entries} for a sparse matrix, a number, or a `type`."""
        from certify.formats.array_values import read_matrix

        return read_matrix(self, rows, columns, may_be_empty)


def _has_irrational_constant(formula: Formula) -> bool:
    if not formula.variables:
        return formula.kind != "number"
    return any(map(_has_irrational_constant, formula.arguments))


def estimate(value: Any) -> Any:
    """The number itself, or a rational very near an irrational one."""
    if not isinstance(value, Formula):
        return value
    with rigorous_in_scope() as arithmetic:
        return arithmetic.fraction(arithmetic.rational(value()))


def is_above(a: Any, b: Any) -> bool:
    """Whether a > b for sure. Either may be irrational or infinite."""
    if isinstance(a, float) or isinstance(b, float):
        return bool(estimate(a) > estimate(b))
    if not isinstance(a, Formula) and not isinstance(b, Formula):
        return bool(a > b)
    with suppress(Undecided), Radicals():
        return bool(number(a) > number(b))
    with rigorous_in_scope().with_bits(FINEST_BITS):
        return surely_positive(number(a) - number(b))


def whole_argument(name: str, value: Any, least: int, most: int) -> int:
    """A count that a command or its Python twin was given."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise BadInput(f"{name} must be a whole number from {least:,} to {most:,}")
    return int(value)


def match(word: str, names: Collection[str]) -> str | None:
    """The name that a word stands for, whatever its letter case, or as a Greek letter."""
    if word in names:
        return word
    found = [name for name in names if name.lower() == standard(word)]
    return found[0] if len(found) == 1 else None


def standard(word: str) -> str:
    """In lower case, with hyphens, and with a Greek letter spelt out."""
    plain = normalize("NFKC", word).strip().lower().replace("_", "-").replace(" ", "-")
    return _SPELLINGS.get(plain, plain)


def suggestion(word: str, names: Collection[str]) -> str:
    close = get_close_matches(word[:60].lower(), list(names), n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    return f"use one of: {', '.join(names)}" if names else "remove it"
