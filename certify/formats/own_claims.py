"""Read the claims that a problem file states for itself, as formulas in the step's points."""

import re
from typing import NoReturn

from certify.engine.algorithm import Algorithm
from certify.engine.claim import CONCLUSION, Claim
from certify.formats.notation import SCALAR, VECTOR, in_ascii, quantities, symbol, written
from certify.formats.statements import Statement, functions_of
from certify.formats.values import Value
from refimpl.formulas import Formula, FormulaError, parse
from refimpl.formulas.tree import constant

SOURCE = "own"
MAX_CLAIMS = 100
MAX_SIZE = 5_000  # symbols in a formula once its abbreviations are written out
_SIGNS = {">=": "≥", "<=": "≤", "==": "=", "≥": "≥", "≤": "≤", ">": ">", "<": "<", "=": "="}


def read_own_claims(value: Value, algorithm: Algorithm) -> tuple[Claim, ...]:
    """Their formulas are evaluated afresh in each arithmetic, so they leave the data rational."""
    items = [value] if isinstance(value.raw, dict) else value.items(may_be_empty=True)
    if len(items) > MAX_CLAIMS:
        value.fail(f"there are more claims than the limit of {MAX_CLAIMS}")
    taken, claims = {"step", *(claim.id for claim in algorithm.claims)}, []
    for position, item in enumerate(items, start=1):
        keys = item.table(["formula"], ["id", "let"])
        place = keys.get("id") or item.child("id", f"claim-{position}")
        id = place.text()
        if not re.fullmatch(r"\w[\w.-]{0,39}", id):
            place.fail("an id has up to 40 letters, digits and hyphens, and no spaces")
        if id in taken:
            place.fail(f"there is already a claim {id!r}; choose another id")
        taken.add(id)
        statement = _Reader(algorithm).statement(keys["formula"], keys.get("let"))
        claims.append(Claim(id, CONCLUSION, SOURCE, statement.text, statement.relations))
    return tuple(claims)


class _Reader:
    """Reads one claim, and checks that numbers and vectors stand where they may."""

    def __init__(self, algorithm: Algorithm) -> None:
        self.functions, self.quantities = functions_of(algorithm), quantities(algorithm)
        self.kinds = {name: quantity.kind for name, quantity in self.quantities.items()}
        self.symbols = {name: quantity.symbol for name, quantity in self.quantities.items()}
        self.abbreviations: dict[str, Formula] = {}
        self.sizes: dict[str, int] = {}

    def statement(self, place: Value, let: Value | None) -> Statement:
        if let is not None:
            self._abbreviate(let)
        pieces = re.split(f"({'|'.join(_SIGNS)})", place.text())
        if len(pieces) == 1:
            place.fail("expected a comparison, as in sq(x_next - x_star) <= sq(x - x_star)")
        signs = [_SIGNS[sign] for sign in pieces[1::2]]
        sides = [self._read(place, piece) for piece in pieces[::2]]
        kinds = {self._kind(place, side) for side in sides}
        if VECTOR in kinds and (SCALAR in kinds or set(signs) != {"="}):
            place.fail("a vector can only equal another vector; compare sq(v) or norm(v)")
        names = self.abbreviations, self.quantities, self.functions, self.kinds, self.symbols
        return Statement(place, sides, signs, *names)

    def _abbreviate(self, let: Value) -> None:
        if not isinstance(let.raw, dict):
            let.fail('expected a table of names and formulas, as in { w = "1/r" }')
        for key, raw in let.raw.items():
            name, place = in_ascii(key), let.child(key[:40], raw)
            if not re.fullmatch(r"[^\W\d_]\w{0,39}", name) or not name.isidentifier():
                place.fail("a name is a letter, then up to 39 letters or digits")
            # In a saved problem the meaning may have come later, and the user's then stands.
            if name in self.kinds and not place.reading.is_saved:
                place.fail(f"{name} already has a meaning; choose another name")
            formula = self._read(place, str(raw) if type(raw) in (int, float) else place.text())
            self.kinds[name], self.sizes[name] = self._kind(place, formula), self._size(formula)
            self.abbreviations[name], self.symbols[name] = formula, symbol(name)

    def _read(self, place: Value, text: str) -> Formula:
        arities = {name: function.arity for name, function in self.functions.items()}
        try:
            formula = parse(in_ascii(text), self.kinds, arities)
        except FormulaError as error:
            message = str(error)
            if re.search(r"\b[xy]\*\s*($|[-+),‖⟩])", text):
                message = "write the solution as x_star or y_star, since * multiplies"
            elif message.startswith("unknown name"):
                names = f"{', '.join(self.kinds)}; the functions include {', '.join(arities)}"
                message = f"{message.partition(';')[0]}; the names here are {names}"
            place.fail(f"{message} (in {text.strip()[:60]!r})")
        if self._size(formula) > MAX_SIZE:
            place.fail(f"written out, it has more than {MAX_SIZE:,} symbols; shorten it")
        return _without_needless_roots(formula)

    def _size(self, node: Formula) -> int:
        own = sum(map(self._size, node.arguments)) or self.sizes.get(node.name, 1)
        return 2 * own if node.kind == "sq" else own

    def _kind(self, place: Value, node: Formula) -> str:
        def refuse(message: str) -> NoReturn:
            place.fail(f"{message} (in {written(node, self.symbols)[:80]})")

        if node.kind == "variable":
            return self.kinds[node.name]
        kinds = [self._kind(place, argument) for argument in node.arguments]
        vectors = kinds.count(VECTOR)
        if node.kind in self.functions:
            if SCALAR in kinds:
                refuse(f"{node.kind} takes vectors, not numbers")
            return self.functions[node.kind].result
        if not vectors:
            return SCALAR
        if node.kind == "+" and SCALAR in kinds:
            refuse("a vector and a number cannot be added")
        if node.kind == "*" and vectors > 1:
            refuse("vectors cannot be multiplied; write dot(a, b)")
        if node.kind == "/" and kinds[1] == VECTOR:
            refuse("a vector cannot divide")
        if node.kind not in ("+", "*", "/", "neg"):
            refuse(f"{node.kind} takes numbers; for a vector write sq(v) or norm(v)")
        return VECTOR


def _without_needless_roots(node: Formula) -> Formula:
    """An even power of a norm is rational, and so decides ties that a root could not."""
    parts = tuple(map(_without_needless_roots, node.arguments))
    if node.kind == "^" and parts[0].kind == "norm" and parts[1].kind == "number":
        half = parts[1].value / 2
        if half.denominator == 1:
            square = Formula("sq", parts[0].arguments)
            return square if half == 1 else Formula("^", (square, constant(half)))
    return Formula(node.kind, parts) if parts else node
