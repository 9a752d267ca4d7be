"""One number of a trace, in the spelling of any usual language."""

import math
import re
from decimal import Decimal
from fractions import Fraction

MAX_DIGITS = 100_000
MAX_EXPONENT = 20_000

_DECIMAL = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:(?:[edqf]|\*\^)([+-]?\d+))?", re.ASCII)
_FORTRAN = re.compile(r"([+-]?\d?\.\d+)([+-]\d{3})", re.ASCII)  # a long exponent displaces its E
_FRACTION = re.compile(r"([+-]?\d+) ?//? ?(\d+)", re.ASCII)
_HEX = re.compile(r"[+-]?0x[0-9a-f]{0,40}\.?[0-9a-f]{0,40}p[+-]?\d{1,5}", re.ASCII)
_NAN = re.compile(r"[+-]?(nan(16|32|q|s|\(\w*\))?|na|#?n/a|#num!|1\.#(ind|qnan|snan)0*)")
_INFINITY = re.compile(r"([+-]?)(inf(16|32|inity)?|∞|1\.#inf0*)")
_WRAPPED = re.compile(r"(?:np|numpy)\.float(?:32|64)\((.*)\)")


class NotANumber(ValueError):
    """Its text completes a sentence that begins with the entry."""


def numeral(text: str) -> str:
    """The entry as Python spells it: a decimal, "p/q", a hex float, nan or inf. Blank stays so."""
    word = text.strip().lower().replace("−", "-").replace("–", "-")
    if len(word) > 2 * MAX_DIGITS:
        raise NotANumber(f"has more digits than the limit of {MAX_DIGITS:,}")
    if wrapped := _WRAPPED.fullmatch(word):
        word = wrapped[1]
    if found := _DECIMAL.fullmatch(word) or _FORTRAN.fullmatch(word):
        return _decimal(found[1], found[2])
    if found := _FRACTION.fullmatch(word):
        if not found[2].strip("0"):
            raise NotANumber("divides by zero; write inf or nan")
        return f"{found[1]}/{found[2]}"
    if found := _INFINITY.fullmatch(word):
        return found[1] + "inf"
    if _NAN.fullmatch(word):
        return "nan"
    if not word or _HEX.fullmatch(word):
        return word
    raise NotANumber("is not a number; write a plain decimal, as -1234.5e-3, or a fraction, as 1/3")


def _decimal(mantissa: str, exponent: str | None) -> str:
    if len(mantissa) > MAX_DIGITS:
        raise NotANumber(f"has more digits than the limit of {MAX_DIGITS:,}")
    if exponent is None:
        return mantissa
    if len(exponent) > 12 or abs(int(exponent)) > MAX_EXPONENT:
        raise NotANumber(f"has an exponent beyond the limit of {MAX_EXPONENT:,}")
    return f"{mantissa}e{exponent}"


def is_number(text: str) -> bool:
    try:
        return bool(numeral(text))
    except NotANumber as error:
        return "limit" in str(error)


def is_decimal(word: str) -> bool:
    """Of a `numeral`."""
    return bool(_DECIMAL.fullmatch(word))


def nearest_double(word: str) -> float:
    """Of a `numeral`. A blank is NaN."""
    try:
        if "/" in word:
            top, bottom = (int(Decimal(part)) for part in word.split("/"))
            return top / bottom
        value = float.fromhex(word) if "x" in word else float(word or "nan")
    except OverflowError:
        value = math.inf
    if math.isinf(value) and not word.endswith("inf"):
        raise NotANumber("is beyond the limit of 1.8e308; scale the problem, or cut the trace")
    return value


def exact_value(word: str) -> Fraction:
    """Of a finite `numeral`. Decimal has no limit on the digits that it converts; int has."""
    if "/" in word:
        return Fraction(*(int(Decimal(part)) for part in word.split("/")))
    return Fraction(float.fromhex(word) if "x" in word else Decimal(word))
