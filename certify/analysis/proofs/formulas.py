"""Find a proof for every value of the parameters: fit the weights, then complete the squares."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

from certify.analysis.proofs import writing
from certify.analysis.proofs.effort import Clock, NotFound
from certify.analysis.proofs.fitting import Fitting
from certify.analysis.proofs.instances import inner_product
from certify.analysis.proofs.programs import Program
from certify.analysis.proofs.ranges import SearchingWorld
from certify.analysis.proofs.squares import Square, eliminate
from certify.analysis.proofs.systems import Column, Solution, System, eliminated, plus
from certify.arithmetic.rational_functions import Ratio
from certify.checker.algebra import Atom, Letter, Number, inner

ATTEMPTS = 6  # of weights, for one set of facts
NO_FORMULAS = (
    "it seems to hold at each value that was tried, but no formulas for the weights were found. "
    "Fix the parameters, or suggest `weights` in the claim"
)


def prove_on_range(
    program: Program, world: SearchingWorld, hints: Sequence[Number], clock: Clock
) -> list[dict[str, str]]:
    fitting, advice = Fitting(program, world, hints, clock), ""
    for support in fitting.supports():
        system = program.system.only(support).mapped(fitting.ratio)
        for found in islice(fitting.weights(support), ATTEMPTS):
            weights, rest = [found[i] for i in support], system.target
            if doubtful := [weight for weight in weights if not world.is_nonnegative(weight)]:
                advice = (
                    f". The weight {world.text(doubtful[0])} fits, but is not known to be defined "
                    "and nonnegative on all of the range, so `require` may need narrowing"
                )
                continue
            for weight, column in zip(weights, system.weighted, strict=True):
                rest = plus(rest, -weight, column)
            for atoms in _bases(world, rest):
                clock.tick()
                try:
                    ending = _Squares(program, world, fitting, rest, atoms).terms()
                except NotFound:
                    continue
                used = zip((program.facts[i] for i in support), weights, strict=True)
                return [writing.term(world.text(w), f.by, f.link) for f, w in used if w] + ending
    raise NotFound(NO_FORMULAS + advice)


def _bases(world: SearchingWorld, rest: Column) -> Iterator[list[Atom]]:
    """Atoms whose inner products are those of `rest`. ⟨a, Kb⟩ may be read as ⟨Kᵀa, b⟩ too."""
    matrices = [a for a in world.letters.values() if a.name != a.transpose][::2]
    for preferred in islice(product(*([a.name, a.transpose] for a in matrices)), 8):

        def merit(
            pair: tuple[Atom, Atom], preferred: tuple[str, ...] = preferred
        ) -> tuple[int, ...]:
            squares = sum(next(iter(inner(a, a).above)) in rest for a in pair)
            leads = sum(a.word[0].name in preferred for a in pair if a.word)
            return -abs(len(pair[0].word) - len(pair[1].word)), squares, leads

        atoms = set()
        for monomial in rest:
            if len(monomial) == 1 and (pair := inner_product(world, monomial[0])):
                pairs = [pair]
                for name, transpose in pair[1].word:
                    a, b = pairs[-1]
                    pairs.append((a.under(Letter(transpose, name)), Atom(b.serial, b.word[1:])))
                atoms |= set(max(pairs, key=merit))
        yield sorted(atoms | {Atom(a.serial, a.word[1:]) for a in atoms})


class _Squares:
    """What the weights leave, as multiples of the equations, norm bounds and squares."""

    def __init__(
        self,
        whole: Program,
        world: SearchingWorld,
        fitting: Fitting,
        rest: Column,
        atoms: list[Atom],
    ) -> None:
        equalities = [fact for fact in whole.derivation.hypotheses if fact.link[0] == "="]
        self.program = Program(
            whole.derivation, dict.fromkeys(rest, Number.of(1)), equalities, atoms
        )
        self.system = replace(self.program.system.only([]).mapped(fitting.ratio), target=rest)
        self.world, self.zero = world, fitting.field.constant(0)
        self.count = sum(block.letter is None for block in self.program.blocks)

    def _is_usable(self, square: Square) -> bool:
        return all(map(self.world.is_defined, square[1].values())) and self.world.is_nonnegative(
            square[0]
        )

    def _solved(self, target: Column) -> Solution:
        system = System(target, [], self.system.blocks[: self.count], self.system.free)
        last = system.cone.scalars[0]
        pivots = eliminated(system.equations().values(), lambda j, a: (j == last, a.length, j))
        if last in pivots:
            raise NotFound("the weights leave a term that no square has")
        return system.solution([pivots.get(j, {}).get(last, self.zero) for j in range(last + 1)])

    def terms(self) -> list[dict[str, str]]:
        target, bounds = self.system.target, []
        for index in range(self.count, len(self.program.blocks)):
            bounds.append(least := self._least_bound(index, self._solved(target)))
            for j, row in enumerate(self.system.blocks[index]):
                for i, column in enumerate(row):
                    target = plus(
                        target, -least[i][j] if i == j else -least[i][j] - least[i][j], column
                    )
        solution = self._solved(target)
        if not all(map(self.world.is_defined, solution.multipliers)):
            raise NotFound("a multiplier may divide by 0")
        solution = solution._replace(blocks=solution.blocks + bounds)
        return list(writing.terms(self.program, [], solution, self.world.text, self._is_usable))

    def _least_bound(self, index: int, solution: Solution) -> list[list[Ratio]]:
        """Just so much of N²‖v‖² ≥ ‖Kv‖² as pays for the squares on the side of Kv."""
        bound = self.program.blocks[index]
        assert bound.letter is not None
        images = [term.value.under(bound.letter) for term in bound.basis]
        least = [[self.zero] * len(images) for _ in images]
        for block, matrix in zip(self.program.blocks, solution.blocks, strict=False):
            vectors = [term.value for term in block.basis]
            places = {
                i: p
                for i, image in enumerate(images)
                for p, v in enumerate(vectors)
                if not v - image
            }
            sources = {
                p for p, v in enumerate(vectors) if any(not v - t.value for t in bound.basis)
            }
            others = set(range(len(vectors))) - set(places.values()) - sources
            rest = eliminate(matrix, sorted(others) if places else [], lambda square: True)[1]
            for (i, p), (j, q) in product(places.items(), repeat=2):
                least[i][j] = -rest[p][q]
        try:
            eliminate(least, range(len(least)), self._is_usable)
        except NotFound:  # the squares need no bound
            return [[self.zero] * len(images) for _ in images]
        return least
