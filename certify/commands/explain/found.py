"""A proof that the search has found, as relations at one step of a run."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from certify.algorithms.methods.statements import StepScope, link_text, symbols_of
from certify.analysis.proofs.ties import found_certificate
from certify.checker import assumptions
from certify.checker.obligations import EVERY_STEP, FALLS
from certify.checker.syntax import Tree, comparisons, names_in, parse
from certify.checker.theorem import read_theorem
from certify.engine.claim import Claim, Missing, Relation, Term, because
from certify.engine.context import Context
from certify.errors import BadInput
from certify.formats.theorem_files import TheoremFile, load_theorem, theorem_from
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import Formula
from refimpl.formulas.infinities import Infinite
from refimpl.formulas.notation import symbol, written
from refimpl.formulas.tree import constant, variable

MAX_RUN = 8  # steps, up to which a proof for the run alone is sought
FOUND = "This proof was found by a search, and holds {} for every problem of the class{}."
_REASONS = {assumptions.SQUARE: "a square is not negative", assumptions.CONSTANT: "it is so"}


class Caption(NamedTuple):
    reason: str
    weight: str  # in symbols


class FoundProof(NamedTuple):
    """`lemmas` are shown first. `captions` are by the `id` of a relation."""

    claim: Claim
    lemmas: list[Relation]
    captions: dict[int, Caption]
    note: str


def _formula(tree: Tree) -> Formula:
    kind = tree[0]
    if kind in ("number", "name"):
        return constant(Fraction(tree[1])) if kind == "number" else variable(tree[1])
    parts = tuple(map(_formula, tree[1 + (kind == "call") :]))
    if kind == "call" and tree[1].startswith("prox_") and len(parts) == 3:
        return Formula(tree[1], parts[:2], name=parts[2].name)
    if kind == "-":
        return Formula("+", (parts[0], Formula("neg", parts[1:])))
    return Formula(tree[1] if kind == "call" else kind, parts)


def _theorems(c: Context) -> Iterator[tuple[TheoremFile, str]]:
    """With every parameter free, which shows the most, and then with this problem's values."""
    with suppress(BadInput):
        theorem = load_theorem(c.setting.problem)
        yield theorem, ""
        scope, exact, stated = StepScope(c), c.setting.arithmetic, read_theorem(theorem.text)
        parameters = {name.rstrip("_") for name in vars(c.m)} - c.setting.algorithm.constants.keys()
        tables: dict[str, dict[str, Any]] = {"parameters": {}, "constants": {}}
        for name in [*stated.symbols, *filter(None, (a.sharpest for a in stated.claims.values()))]:
            with suppress(Missing, *STEP_FAILURES):
                if exact.is_exact(value := scope.name(name)):
                    table = tables["parameters" if name in parameters else "constants"]
                    table[name] = exact.fraction(value)
        yield theorem_from(theorem.document | tables, theorem.name), " with these parameters"


def found_proof(claim: Claim, run: Mapping[int, Context], step: int) -> FoundProof | None:
    """`run` holds the steps of the true orbit that a proof may speak of, and this one."""
    for theorem, where in _theorems(run[step]):
        stated, hints = read_theorem(theorem.text).claims.get(claim.id), theorem.hints.get(claim.id)
        if not stated or stated.sharpest or stated.first > step or not isinstance(hints, list):
            continue
        for steps in (None, step + 1)[: 1 + (bool(where) and step < MAX_RUN)]:
            certificate = found_certificate(
                theorem.text, claim.id, theorem.numbers, tuple(hints), steps
            )
            if certificate:
                when = f"at step {step}" if "steps" in certificate else "at every step"
                with suppress(Missing, *STEP_FAILURES):
                    return _Replay(run, step).proof(claim, certificate, FOUND.format(when, where))
    return None


class _Replay:
    def __init__(self, run: Mapping[int, Context], step: int) -> None:
        self.run, self.step, self.c = run, step, run[step]
        self.symbols, self.captions = symbols_of(self.c.setting.algorithm), dict[int, Caption]()

    def proof(self, claim: Claim, certificate: Mapping[str, Any], note: str) -> FoundProof:
        if certificate.get("lead") and self.step - certificate["lead"] not in self.run:
            raise Missing("the proof speaks of a step before a rounding")
        proofs = certificate["proofs"]
        own = [p for p in proofs if p["shows"] in (EVERY_STEP, f"the claim at step {self.step}")]
        relations = list(claim.relations(self.c))
        if len(own) != len(relations) or any(proof.get("squared") for proof in own):
            raise Missing("the proof is not of the relations as they are checked")
        proved = [self._with_terms(*pair) for pair in zip(relations, own, strict=True)]
        lemmas = [
            self._with_terms(self._relation(comparisons(proof["statement"])[0]), proof)
            for proof in proofs
            if proof["shows"] == FALLS
        ]
        return FoundProof(replace(claim, relations=lambda c: proved), lemmas, self.captions, note)

    def _with_terms(self, relation: Relation, proof: Mapping[str, Any]) -> Relation:
        terms: list[Term] = []
        for term in proof["terms"]:
            fact, weight = self._relation(comparisons(term["fact"])[0]), parse(term["weight"])
            reason = _REASONS.get(term["by"], term["by"])
            if term["by"] == assumptions.SQUARE:
                fact = fact._replace(known=because(reason))
            terms.append((self._value(weight), fact))
            self.captions[id(fact)] = Caption(reason, written(_formula(weight), self.symbols))
        return relation._replace(proof=lambda: terms)

    def _relation(self, link: Tree) -> Relation:
        left, right = map(self._value, link[1:])
        return Relation(link_text(_formula(link), self.symbols), left, right, link[0])

    def _value(self, tree: Tree) -> Any:
        others = {}
        for name in (name for name in names_in(tree) if "[" in name):
            plain, mark = name[:-1].split("[")
            k = self.step + int(mark[1:]) if mark[0] == "k" else int(mark)
            if k not in self.run:
                raise Missing("the proof speaks of a step beyond a rounding")
            others[name], self.symbols[name] = (
                StepScope(self.run[k]).name(plain),
                f"{symbol(plain)}[{mark}]",
            )
        value = StepScope(self.c, others).value(_formula(tree))
        if isinstance(value, Infinite):
            raise Missing("a function's value is infinite")
        return value
