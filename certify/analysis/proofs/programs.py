"""The semidefinite program of one obligation: which facts and squares its proof may add up."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from certify.analysis.proofs.effort import NotFound
from certify.analysis.proofs.systems import Column, System, eliminated
from certify.checker import assumptions
from certify.checker.algebra import Atom, Letter, Number, Vector
from certify.checker.derivation import Derivation, Fact
from certify.checker.parts import Term
from certify.checker.syntax import Tree, comparisons, substituted
from certify.checker.world import World

ONE = Number.of(1)
MAX_VECTORS = 48  # beyond that, one solve can outlast the time limit


def is_data(variable: str) -> bool:
    """Whether it depends on the problem's vectors, and not on the parameters alone."""
    return "<" in variable


def as_column(value: Number) -> Column:
    """The coefficient of each monomial in the data."""
    if any(is_data(name) for factor in value.below for monomial, _ in factor for name in monomial):
        raise NotFound("it divides by a number that depends on the problem's vectors")
    parts: dict[Any, dict[Any, Any]] = {}
    for monomial, a in value.above.items():
        data = tuple(filter(is_data, monomial))
        rest = () if len(data) == len(monomial) else tuple(v for v in monomial if not is_data(v))
        parts.setdefault(data, {})[rest] = a
    return {data: Number(above, value.below) for data, above in parts.items()}


def reduced_column(world: World, value: Number) -> Column:
    if world.signs.radicands:
        value = Number(world.signs.reduced(value.above), value.below)
    return as_column(value)


class Block(NamedTuple):
    """A rule such as sq(_v) >= 0, for every combination _v of these vectors."""

    by: str
    pattern: Tree
    basis: list[Term]
    letter: Letter | None = None  # the matrix, if the rule is its norm


def atom_term(world: World, atom: Atom) -> Term:
    tree = world.labels[atom.serial]
    for letter in reversed(atom.word):
        tree = ("call", letter.name, tree)
    return Term(Vector([(atom, ONE)]), tree)


def two_point_facts(derivation: Derivation, all_forms: bool) -> list[Fact]:
    """Without `all_forms`, a smooth function has only the inequality that implies the others."""
    if (count := len(derivation.world.atoms)) > MAX_VECTORS:
        raise NotFound(f"its program has {count} vectors, and the limit is {MAX_VECTORS}")
    facts = list(derivation.facts())
    implied = set()
    for name, part in derivation.world.parts.items():
        properties = list(assumptions.two_point_inequalities(part.kind, part.assumed))
        if part.kind == "function" and not all_forms:
            # Where mu = L, the last of them says nothing of the function's values.
            kept = {"strongly-convex", properties[-1]} if properties else set()
            implied |= {f"{name} is {property}" for property in properties if property not in kept}
    return [fact for fact in facts if fact.by not in implied]


class Program:
    """`system` has a weight for each fact, and a semidefinite block for each of `blocks`."""

    def __init__(
        self,
        derivation: Derivation,
        goal: Column,
        facts: Sequence[Fact],
        atoms: Iterable[Atom] | None = None,
    ) -> None:
        self.derivation, self.world = derivation, derivation.world
        always = comparisons(assumptions.ALWAYS[assumptions.CONSTANT])[0]
        candidates = [*facts, Fact(assumptions.CONSTANT, always, lambda: ONE)]
        columns = [(fact, self._column(fact)) for fact in candidates]
        self.facts = [fact for fact, column in columns if column and fact.link[0] != "="]
        weighted = [column for fact, column in columns if column and fact.link[0] != "="]
        equalities = [(fact, column) for fact, column in columns if column and fact.link[0] == "="]
        self.free: list[tuple[str, Tree, Term | None]] = [
            (f.by, f.link, None) for f, _ in equalities
        ]
        free = [column for _, column in equalities]
        self._used = {key for column in (goal, *weighted, *free) for key in column}
        zeros = [vector for _, _, vector in derivation.equations]
        pieces = self._pieces(
            [*(self.world.atoms if atoms is None else atoms), *(a for v in zeros for a in v.terms)]
        )
        self.spaces = self._spaces(pieces, zeros)
        for by, tree, vector in derivation.equations:
            pattern = substituted(comparisons("dot(_v, e) = 0")[0], {"e": tree})
            for space in self.spaces:
                products = [as_column(term.value.dot(vector)) for term in space]
                if any(column.keys() & self._used for column in products):
                    self.free += [(by, pattern, term) for term in space]
                    free += products
        square = comparisons(assumptions.ALWAYS[assumptions.SQUARE])[0]
        bases = [basis for space in self.spaces if (basis := self._independent(space, zeros))]
        self.blocks = [Block(assumptions.SQUARE, square, basis) for basis in bases]
        self.blocks += self._norm_blocks(pieces)
        self.system = System(goal, weighted, list(map(self._entries, self.blocks)), free)

    def _column(self, fact: Fact) -> Column:
        try:
            return reduced_column(self.world, fact.slack())
        except NotFound:
            return {}

    @property
    def projector(self) -> Letter | None:
        return next((a for a in self.world.letters.values() if a.name == a.transpose), None)

    def _pieces(self, atoms: Iterable[Atom]) -> list[Term]:
        """The atoms, each split in its parts in and across the subspace, if there is one."""
        P, pieces = self.projector, []
        whole = (Atom(a.serial, a.word[1:]) if a.word[:1] == (P,) else a for a in atoms)
        for atom in dict.fromkeys(whole):
            term = atom_term(self.world, atom)
            if P is None:
                pieces.append(term)
            else:
                inside = atom_term(self.world, atom.under(P))
                pieces += [inside, Term(term.value - inside.value, ("-", term.tree, inside.tree))]
        return pieces

    def _spaces(self, pieces: list[Term], zeros: list[Vector]) -> list[list[Term]]:
        """Groups between which no inner product is ever used."""
        spaces: list[list[Term]] = []

        def meet(a: Term, b: Term) -> bool:
            if not (product := a.value.dot(b.value)):
                return False
            together = any(
                all(t.value.terms.keys() & v.terms.keys() for t in (a, b)) for v in zeros
            )
            return together or not self._used.isdisjoint(product.above)

        for term in pieces:
            met = [space for space in spaces if any(meet(term, other) for other in space)]
            spaces = [space for space in spaces if not any(space is other for other in met)]
            spaces.append([*(other for space in met for other in space), term])
        order = {id(term): i for i, term in enumerate(pieces)}
        spaces = [space for space in spaces if space[1:] or meet(space[0], space[0])]
        return [sorted(space, key=lambda term: order[id(term)]) for space in spaces]

    def _independent(self, space: list[Term], zeros: list[Vector]) -> list[Term]:
        """Without the vectors that the equations express by the others."""
        if P := self.projector:
            zeros = [half for v in zeros for half in (v.under(P), v - v.under(P))]
        rows = []
        for vector in zeros:
            leads = ((i, next(iter(term.value.terms))) for i, term in enumerate(space))
            row = {i: vector.terms[atom] for i, atom in leads if atom in vector.terms}
            is_inside = not sum((space[i].value * a for i, a in row.items()), -vector)
            if is_inside and all(a.constant is not None for a in row.values()):
                rows.append({i: a.constant for i, a in row.items()})
        dropped = eliminated(rows, lambda i, _: -i)
        return [term for i, term in enumerate(space) if i not in dropped]

    def _norm_blocks(self, pieces: list[Term]) -> list[Block]:
        known, blocks = {atom for term in pieces for atom in term.value.terms}, []
        for by, pattern, _ in self.derivation.rules():
            if by.startswith("the norm of"):
                letter = self.world.letters[pattern[2][2][1]]
                basis = [t for t in pieces if t.value.under(letter).terms.keys() <= known]
                blocks += [Block(by, pattern, basis, letter)] * bool(basis)
        return blocks

    def squared_norm(self, block: Block) -> Number:
        return self.derivation.common.number(block.pattern[1][1])

    def _entries(self, block: Block) -> list[list[Column]]:
        def entry(a: Vector, b: Vector) -> Number:
            if block.letter is None:
                return a.dot(b)
            image = a.under(block.letter).dot(b.under(block.letter))
            return self.squared_norm(block) * a.dot(b) - image

        vectors = [term.value for term in block.basis]
        return [[as_column(entry(a, b)) for a in vectors[: j + 1]] for j, b in enumerate(vectors)]

    @property
    def variables(self) -> set[str]:
        """The parameters that are still free."""
        columns = self.system.columns(doubled=False)
        return {name for column in columns for a in column.values() for name in a.variables}

    @property
    def prices(self) -> list[float]:
        """What each fact adds to a proof's difficulty. Those that use both gradients add more."""
        long = (" and smooth", "both gradients")
        return [
            (3 if fact.by.endswith(long) else 1) + 1e-3 * i for i, fact in enumerate(self.facts)
        ]
