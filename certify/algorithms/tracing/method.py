"""Trace an algorithm's step, its claims and their proof identities."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from certify.algorithms.tracing.classes import CLASSES
from certify.algorithms.tracing.parts import Strings
from certify.algorithms.tracing.setting import MAPS, STEP, TracedSetting
from certify.algorithms.tracing.values import NeedsCoordinates, TracedNumber, Tracing, tree_of
from certify.analysis.proofs.papers import PaperProof, Premise, unmatched
from certify.analysis.proofs.texts import theorem_text
from certify.arithmetic.enclosure import every_branch
from certify.checker.syntax import Tree, names_in, nodes, written
from certify.engine.algorithm import Algorithm
from certify.engine.claim import CONCLUSION, Claim, Missing, Relation
from certify.engine.context import Context
from refimpl.errors import LimitError, StepError

STRINGS: Strings = ((0, 1, 2), (1,), (2, 0))  # of unequal lengths, sharing operators
OF_STRINGS = (
    "The step is traced for three strings, of three, one and two cutters, with any weights. "
    "The certificates speak of that arrangement."
)
CARRIED = ("first", "so_far")  # what a claim that sums over steps inherits from the step before


class Trace(NamedTuple):
    """`method` and `claims` are tables of a method file. `proofs` has one proof for each link."""

    method: dict[str, Any]
    claims: list[dict[str, Any]]  # the conclusions that have a proof identity
    proofs: dict[str, PaperProof]  # by claim, the hypotheses that have one too
    remarks: list[str]
    has_list: bool  # of operators, which a run takes in turns


_traces: dict[tuple[int, Strings], tuple[Algorithm, Trace]] = {}


def traced(algorithm: Algorithm, strings: Strings = STRINGS) -> Trace:
    if (id(algorithm), strings) not in _traces:
        with Tracing():
            _traces[id(algorithm), strings] = algorithm, _Tracer(algorithm, strings).trace()
    return _traces[id(algorithm), strings][1]


def link_of(relation: Relation) -> Tree:
    return relation.kind, tree_of(relation.left), tree_of(relation.right)


class _Tracer:
    def __init__(self, algorithm: Algorithm, strings: Strings) -> None:
        self.algorithm, self.setting = algorithm, TracedSetting(algorithm, strings)
        self.lines: dict[str, Tree] = {}
        self.proofs: dict[str, PaperProof] = {}
        self.strict: dict[Tree, str] = {}  # such as ‖g‖² > 0, without which the step is undefined

    def trace(self) -> Trace:
        records = [record for record in every_branch(self._record) if record is not None]
        distinct = {repr([getattr(point, "tree", None) for point in r]): r for r in records}
        for record in distinct.values():
            for claim in self.setting.claims:
                self._add(claim, record)
        method = self._table()
        roles = {claim.id: claim.role for claim in self.setting.claims}
        claims = [self._claim(method, id) for id in self.proofs if roles[id] == CONCLUSION]
        remarks = [OF_STRINGS] * (len(self.setting.listed) > 1)
        return Trace(method, claims, self.proofs, remarks, bool(self.setting.listed))

    def _record(self) -> Any:
        try:
            return self.setting.named_step(self.lines)
        except LimitError:
            raise
        except StepError:  # the step is undefined on this branch
            return None

    def _relations(self, claim: Claim, record: Any) -> list[Relation]:
        """A claim that needs coordinates has no identity. The tests see that none is missed."""
        ids, carried = frozenset(other.id for other in self.setting.claims), dict[str, Any]()
        with suppress(NeedsCoordinates, Missing):
            for _ in range(2 * (claim.moment == "step")):
                c = Context(
                    self.setting,
                    STEP,
                    self.setting.point(""),
                    record,
                    at_home=True,
                    unbroken=ids,
                    carried=carried,
                )
                relations = list(claim.relations(c))
                carried = dict.fromkeys(c.carry, tuple(TracedNumber(("name", n)) for n in CARRIED))
                if c.carried or not carried:
                    return relations
        return []

    def _add(self, claim: Claim, record: Any) -> None:
        relations = self._relations(claim, record)
        for relation in relations if claim.role == CONCLUSION else ():
            if relation.kind == ">":
                self.strict[link_of(relation)] = f"{relation.text} ({claim.source or claim.id})"
        if any(relation.proof for relation in relations):
            links = self.proofs.setdefault(claim.id, PaperProof({})).links
            for relation in relations:
                links[link_of(relation)] = list(_premises(relation, ()))

    def _table(self) -> dict[str, Any]:
        setting, L, state = self.setting, self.algorithm.linkage, self.algorithm.method.state
        homes = [f"P_{L}(x{{0}}) = x{{0}}", f"P_{L}(y{{0}}) = 0"] if L else []
        solution = [
            line.format(U=name)
            for line in setting.declared.solution
            for name in setting.listed or [""]
        ]
        trees = [
            *self.lines.values(),
            *(tree for proof in self.proofs.values() for tree in proof.trees()),
        ]
        called = {node[1] for tree in trees for node in nodes(tree) if node[0] == "call"}
        used = set().union(*map(names_in, trees))
        step = [f"{name} = {written(tree)}\n" for name, tree in self.lines.items()]
        return {
            "parameters": setting.parameters,
            "constants": [*self.algorithm.constants, *(name for name in CARRIED if name in used)],
            "state": list(state),
            "step": "".join(step + [f"P(v) = P_{L}(v)\n"] * bool(L)),
            "invariant": [home.format("") for home in homes],
            "solution": solution + [home.format("_star") for home in homes],
            "require": setting.require,
            "parts": setting.kinds | {name: {"is": "map"} for name in MAPS if name in called},
        }

    def _claim(self, method: dict[str, Any], id: str) -> dict[str, Any]:
        """A premise is given only if it speaks of what the class cannot describe."""
        proof, given = self.proofs[id], dict(self.strict)
        table = {"id": id, "formula": " and ".join(map(written, proof.links))}
        is_described = self.algorithm.name in CLASSES and all(
            part["is"] != "map" for part in method["parts"].values()
        )
        described = " ".join([*method["require"], *map(str, method["parts"].values())])
        others = {name for name in method["constants"] if name not in described}
        doubtful = [p for p in proof.premises() if not is_described or names_in(p.link) & others]
        if doubtful:
            text = theorem_text(method, [table | _given(given)], {})
            given |= {premise.link: premise.words for premise in unmatched(text, id, doubtful)}
        return table | _given(given)


def _given(links: dict[Tree, str]) -> dict[str, Any]:
    return {"given": [{"by": by, "fact": written(link)} for link, by in links.items()]}


def _premises(relation: Relation, weights: tuple[Tree, ...]) -> Iterator[Premise]:
    """The relations on which a proof finally rests, each with the factors of its weight."""
    if relation.proof is None:
        reason = None
        if getattr(relation.known, "__qualname__", "").startswith("because"):  # others need data
            reason = relation.known and relation.known()
        yield Premise(
            weights, link_of(relation), relation.text + (f" ({reason})" if reason else "")
        )
        return
    for weight, term in relation.proof():
        yield from _premises(term, (*weights, tree_of(weight)))
