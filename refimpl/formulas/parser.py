"""Read numbers and formulas from text, exactly."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from fractions import Fraction

from refimpl.formulas.tree import (
    COMPARISONS,
    ELEMENTARY,
    KINKED,
    PI,
    Formula,
    constant,
    tangent,
    variable,
)

MAX_DIGITS = 4_000  # Python refuses to convert much longer integers
MAX_EXPONENT = 10_000
MAX_BITS = 200_000
MAX_DEPTH = 40
MAX_LENGTH = 100_000
MAX_TANGENTS = 4  # one inside another: each uses its argument twice

_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_HEX = r"0x(?:[0-9a-f]+\.?[0-9a-f]*|\.[0-9a-f]+)(?:p[+-]?[0-9]+)?"
_NUMBER = re.compile(rf"([+-]?)({_HEX}|{_DECIMAL})", re.IGNORECASE)
_TOKEN = re.compile(rf"\s*({_HEX}|{_DECIMAL}|[^\W\d]\w*|[<>=!]=|\S)", re.IGNORECASE)
_SPELLINGS = {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "**": "^"}
_SPELLINGS |= {"≤": "<=", "≥": ">=", "≠": "!=", "==": "=", "∈": " in "}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
FUNCTIONS = dict.fromkeys((*ELEMENTARY, "tan", *KINKED), 1) | {"min": 0, "max": 0}


class FormulaError(ValueError):
    """The text is not a number or formula that we read."""


class UnknownName(FormulaError):
    """`is_called` says that a bracket follows the name."""

    def __init__(self, message: str, name: str = "", is_called: bool = False) -> None:
        super().__init__(message)
        self.name, self.is_called = name, is_called


def parse_number(text: str) -> Fraction | None:
    """The exact value of a decimal or a hex float. None if the text is neither."""
    match = _NUMBER.fullmatch(text.strip().replace("−", "-"))
    if not match:
        return None
    body = match[2].lower()
    is_hex = body.startswith("0x")
    mantissa, _, exponent = body.removeprefix("0x").partition("p" if is_hex else "e")
    if len(mantissa) > MAX_DIGITS:
        raise FormulaError(f"a number has more than {MAX_DIGITS:,} digits; shorten it")
    if len(exponent) > 20 or abs(int(exponent or 0)) > MAX_EXPONENT:
        raise FormulaError(f"a number's exponent is beyond ±{MAX_EXPONENT:,}; rescale the problem")
    whole, _, part = mantissa.partition(".")
    digits = int(match[1] + whole + part, 16 if is_hex else 10)
    base, power = 2 if is_hex else 10, int(exponent or 0) - len(part) * (4 if is_hex else 1)
    return Fraction(digits * base ** max(power, 0), base ** max(-power, 0))


def parse(
    text: str, variables: Collection[str], functions: Mapping[str, int] | None = None
) -> Formula:
    """Parse a formula in the given variables. Its rational parts are folded into numbers.

    `functions` maps further function names to their numbers of arguments.
    """
    parser = Parser(text, variables, functions or {})
    return parser.ended(parser.sum(0))


class Parser:
    """Recursive descent, with a method for each level of precedence."""

    any_case = True  # whether X1 may stand for x1

    def __init__(self, text: str, variables: Collection[str], functions: Mapping[str, int]) -> None:
        if len(text) > MAX_LENGTH:
            raise FormulaError(f"the formula is longer than {MAX_LENGTH:,} characters")
        for written, meant in _SPELLINGS.items():
            text = text.replace(written, meant)
        text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: f"^({run[0].translate(_RAISED)})", text)
        self.tokens = ["", *_TOKEN.findall(text.strip())[::-1]]
        self.variables, self.functions = variables, FUNCTIONS | dict(functions)
        self.open_tangents = 0

    def ended(self, formula: Formula) -> Formula:
        if self.next == ",":
            raise FormulaError("unexpected ','; write decimals with a point")
        if self.next == ")":
            raise FormulaError("a ')' closes no bracket; remove it, or add its '('")
        if self.next in COMPARISONS:
            raise FormulaError(f"unexpected {self.next!r}; a value is wanted here, not a test")
        self.require_no_operand()
        return formula

    def require_no_operand(self) -> None:
        """Two values stand side by side, as in 2 x."""
        if self.next == "[":
            raise FormulaError("unexpected '['; a formula cannot index a vector, or hold a list")
        if self.next not in ("", ",", ")", *COMPARISONS):
            raise FormulaError(f"unexpected {self.next[:20]!r}; is an operator such as * missing?")

    @property
    def next(self) -> str:
        return self.tokens[-1]

    def accept(self, *wanted: str) -> str:
        return self.tokens.pop() if self.next in wanted else ""

    def sum(self, depth: int) -> Formula:
        terms = [self.product(depth)]
        while sign := self.accept("+", "-"):
            term = self.product(depth)
            terms.append(term if sign == "+" else _node("neg", term))
        return terms[0] if len(terms) == 1 else _node("+", *terms)

    def product(self, depth: int) -> Formula:
        above, below = [self.signed(depth)], list[Formula]()
        while sign := self.accept("*", "/"):
            (above if sign == "*" else below).append(self.signed(depth))
        top, bottom = (side[0] if len(side) == 1 else _node("*", *side) for side in (above, below))
        return _node("/", top, bottom) if below else top

    def signed(self, depth: int) -> Formula:
        if depth > MAX_DEPTH:
            raise FormulaError(f"the formula is nested more than {MAX_DEPTH} deep")
        if sign := self.accept("+", "-"):
            operand = self.signed(depth + 1)
            return operand if sign == "+" else _node("neg", operand)
        base = self.atom(depth)
        return _node("^", base, self.signed(depth + 1)) if self.accept("^") else base

    def atom(self, depth: int) -> Formula:
        if not self.next:
            raise FormulaError("the formula ends where a number or a name should follow")
        token = self.tokens.pop()
        if token == "(":
            return self.closed(self.sum(depth + 1))
        if (value := parse_number(token)) is not None:
            return constant(value)
        for name in (token, token.lower()) if self.any_case else (token,):
            if name in self.functions and self.accept("("):
                return self.call(name, depth)
            if name in self.variables:
                return variable(name)
        if token in ("pi", "π"):
            return PI
        if token in self.functions:
            raise FormulaError(f"{token} needs brackets, as in {token}(2)")
        if not token.isidentifier():
            raise FormulaError(f"unexpected {token!r}")
        raise UnknownName(self.complaint(token), token, self.next == "(")

    def call(self, name: str, depth: int) -> Formula:
        self.open_tangents += name == "tan"
        if self.open_tangents > MAX_TANGENTS:
            raise FormulaError(f"tan is nested more than {MAX_TANGENTS} deep")
        arguments = [self.sum(depth + 1)]
        while self.accept(","):
            arguments.append(self.sum(depth + 1))
        wanted = self.functions[name]
        if len(arguments) != wanted if wanted else len(arguments) < 2:
            raise FormulaError(f"{name} takes {wanted or 'two or more'} argument(s)")
        self.open_tangents -= name == "tan"
        return self.closed(tangent(*arguments) if name == "tan" else _node(name, *arguments))

    def closed(self, formula: Formula) -> Formula:
        if not self.accept(")"):
            self.require_no_operand()
            found = repr(self.next[:20]) if self.next else "the end"
            raise FormulaError(f"expected ')' but found {found}")
        return formula

    def complaint(self, token: str) -> str:
        names = list(self.variables)
        shown = ", ".join(names if len(names) <= 24 else [*names[:3], "...", names[-1]])
        close = get_close_matches(token[:40], [*self.functions], n=1, cutoff=0.7)
        hint = f"did you mean {close[0]}?" if close else f"the variables here: {shown or 'none'}"
        return f"unknown name {token[:40]!r}; {hint}"


def _node(kind: str, *arguments: Formula) -> Formula:
    if kind == "/" and arguments[1] == constant(0):
        raise FormulaError("the formula divides by zero")
    if any(argument.kind != "number" for argument in arguments):
        return Formula(kind, arguments)
    values = [argument.value for argument in arguments]
    if kind in ("+", "*"):
        result = Fraction(kind == "*")
        for value in values:
            result = result * value if kind == "*" else result + value
            _bounded(_bits(result))
        return constant(result)
    if kind == "neg":
        return constant(-values[0])
    if kind == "/":
        return constant(values[0] / values[1])
    if kind == "^" and values[1].denominator == 1:
        if values[0] == 0 and values[1] < 0:
            raise FormulaError("the formula divides by zero")
        _bounded(max(_bits(values[0]) - 1, 1) * abs(values[1].numerator))
        return constant(values[0] ** values[1].numerator)
    return Formula(kind, arguments)


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _bounded(bits: int) -> None:
    if bits > MAX_BITS:
        raise FormulaError(f"a number in the formula is longer than the limit of {MAX_BITS:,} bits")
