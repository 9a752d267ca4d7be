"""Run a method on formal vectors, and gather one obligation's slack and the facts it may use."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

from . import assumptions
from .algebra import Number, Vector
from .errors import Rejected
from .formulas import Scope, as_vector
from .obligations import EVERY_STEP, FALLS, KEPT, ONE_STEP, Obligation, Plan, set_by_method
from .parts import Part, Term, same
from .signs import NONNEGATIVE, OF_SLACK
from .steps import Abbreviation, Common, Step
from .syntax import ZERO, Tree, comparisons, parse, substituted, written
from .theorem import Claim, Theorem
from .world import World, calling

POTENTIAL = "the potential never grows"


class Fact(NamedTuple):
    """A comparison that holds. `by` says why. `slack` computes its left side minus its right."""

    by: str
    link: Tree
    slack: Callable[[], Number]
    samples: tuple[str, int, int] | None = None  # of a two-point inequality: the part, and where


class Derivation:
    """`goal` is the slack to be proved nonnegative, and `statement` the comparison it is from."""

    def __init__(
        self, world: World, theorem: Theorem, claim: Claim, plan: Plan, obligation: Obligation
    ) -> None:
        self.world, self.theorem, self.claim, self.plan = world, theorem, claim, plan
        self.obligation, self.common = obligation, Common(world, theorem, plan.numbers)
        self.hypotheses: list[Fact] = []
        self.equations: list[tuple[str, Tree, Vector]] = []  # vectors that are 0, and why
        self._assume_ranges()
        for link in theorem.solution:
            self._assume("the solution", self.common, link)
        if obligation.step is None:
            self.step = self._any_step()
        else:
            self.step = self._run(obligation.step, "")
        if obligation.kind in (ONE_STEP, EVERY_STEP, FALLS, KEPT):
            for by, link in claim.given if obligation.kind != KEPT else ():
                self._assume(by, self.step, link)
            self.step.take()
        self.scope: Scope = self.step
        self.sides = self._sides()
        self.statement = (obligation.link[0], *(side.tree for side in self.sides))
        a, b = (side.value for side in self.sides)
        if isinstance(a, Number):
            self.goal = b - a if obligation.reverse else a - b
        elif obligation.link[0] in ("=", "in"):
            self.goal = -(a - b).dot(a - b)
        else:
            raise Rejected("vectors cannot be compared")

    # The run

    def _run(self, last: int, mark: str) -> Step:
        """Step `last` of a run from the start."""
        step = None
        for k in range(last + 1):
            own = mark if k == last else f"[{k}]"
            if step:
                step.following_mark = own
                step.take()
            step = Step(self.common, own, Term(Number.of(k), ("number", str(k))), step, k == 0)
            self.common.steps[own] = step
            for link in self.theorem.invariant if k == 0 else ():
                if link not in set_by_method(self.theorem):
                    self._assume("the invariant", step, link)
        assert step is not None
        return step

    def _any_step(self) -> Step:
        kind, step = self.obligation.kind, None
        lead = 0 if kind == KEPT else self.plan.lead
        self.least = self.claim.first if kind == EVERY_STEP else lead
        k = self.world.variable("k", NONNEGATIVE)
        self.world.signs.assume(k - Number.of(self.least), NONNEGATIVE, "k")
        for back in range(lead, -1, -1):
            mark, tree = (f"[k-{back}]", parse(f"k - {back}")) if back else ("", parse("k"))
            if step:
                step.following_mark = mark
                step.take()
            step = Step(self.common, mark, Term(k - Number.of(back), tree), step)
            self.common.steps[mark] = step
            for link in self.theorem.invariant if self.plan.invariant else ():
                self._assume("the invariant", step, link)
        assert step is not None
        return step

    @cached_property
    def following(self) -> Step:
        self.common.steps["[k+1]"] = Step(
            self.common, "[k+1]", self.step.term(parse("k + 1")), self.step
        )
        return self.common.steps["[k+1]"]

    def claim_scope(self, step: Step, claim: Claim) -> Scope:
        scope = step.within({})
        if name := claim.sharpest:
            given = self.plan.value
            value = self.common.number(parse(given)) if given else self.world.variable(name)
            scope.terms[name] = Term(value, ("name", name))
        for name, tree in claim.let.items():
            scope = Abbreviation(scope, name, tree)
        return scope

    def _potential(self, step: Step) -> Term:
        assert self.claim.potential is not None
        scope = self.claim_scope(step, self.claim)
        return Term(scope.number(self.claim.potential), scope.term(self.claim.potential).tree)

    def _sides(self) -> tuple[Term, Term]:
        kind, link = self.obligation.kind, self.obligation.link
        if kind not in (ONE_STEP, EVERY_STEP, FALLS):
            return self._invariant(self.following if kind == KEPT else self.step, link)
        self.scope = self.claim_scope(self.step, self.claim)
        if kind == FALLS:
            return self._potential(self.step), self._potential(self.following)
        if link[0] == "in":
            return self._invariant(self.scope, link)
        if self.plan.potential and kind == EVERY_STEP:
            first = self._potential(self._run(self.plan.lead, f"[{self.plan.lead}]"))
            for step in (self.step, self.following):
                later = self._potential(step)
                slack = partial(Number.__sub__, first.value, later.value)
                self.hypotheses.append(Fact(POTENTIAL, (">=", first.tree, later.tree), slack))
        sides = self.scope.sides(link)
        self.world.forbid_two_infinities(sides[0].value, sides[1].value)
        return sides

    def _invariant(self, step: Scope, link: Tree) -> tuple[Term, Term]:
        """An inclusion is kept only if the step has produced that very sample."""
        if link[0] != "in":
            a, b = step.sides(link)
            self.world.finite(a.value - b.value)
            return a, b
        part, point, value = self._inclusion(step, link)
        if part.kind == "subspace" and not value.value:
            return point, self._projection(part, point)
        if not part.holds(point.value, value.value):
            raise Rejected(f"no call of the step shows that {written(link)}")
        return Term(Vector(), step.term(link[1]).tree), Term(Vector(), link[2])

    # Hypotheses

    def _assume_ranges(self) -> None:
        theorem, signs = self.theorem, self.world.signs
        for link in theorem.require:
            if link[0] == "=":  # first, since it may define a parameter
                self._assume("the range", self.common, link)
        for name, assumed in theorem.assumed.items():
            constants = {key: self.common.number(tree) for key, tree in assumed.items() if tree}
            for key in constants.keys() & assumptions.CONSTANT_SIGNS:
                source = f"the sign of the constant of {name}'s `{key}`"
                signs.assume(constants[key], assumptions.CONSTANT_SIGNS[key], source)
            for larger, smaller in assumptions.ORDERED_CONSTANTS:
                if larger in constants and smaller in constants:
                    source = f"the constant of {name}'s `{larger}` is at least that of `{smaller}`"
                    signs.assume(constants[larger] - constants[smaller], NONNEGATIVE, source)
        for link in theorem.require:
            if link[0] != "=":
                self._assume("the range", self.common, link)

    def _assume(self, by: str, scope: Scope, link: Tree) -> None:
        with self.world.checking(is_hypothesis=True):
            if link[0] == "in":
                part, point, value = self._inclusion(scope, link)
                if part.kind != "subspace":
                    return self.world.sample(part, point, value)
                self._equate(by, self._projection(part, point), point)
                return self._equate(by, self._projection(part, value), Term(Vector(), ZERO))
            if link[0] == "=":
                self._define(scope, link)
            a, b = scope.sides(link)
            if isinstance(a.value, Vector) and link[0] == "=":
                return self._equate(by, a, b)
            slack = self.world.finite(scope.slack(link))
            self.world.signs.assume(slack, OF_SLACK[link[0]], written(link))
            self.hypotheses.append(Fact(by, (link[0], a.tree, b.tree), lambda: slack))

    def _define(self, scope: Scope, link: Tree) -> None:
        """Solve an equation whose one side is a new call, or a name that is still free."""
        orders = [link[1:], link[:0:-1]]
        for left, right in sorted(orders, key=lambda sides: sides[0][0] != "call"):
            if left[0] not in ("name", "call") or scope.function(left[1]):
                continue
            term = scope.term(right)
            if left[0] == "name":
                if right != ZERO and scope.define(left[1], term):
                    return
            elif left[1] != "if" and (isinstance(term.value, Vector) or not term.value):
                arguments = [scope.term(argument) for argument in left[2:]]
                label = ("call", left[1], *(argument.tree for argument in arguments))
                answer = self.world.call(left[1], arguments, label, as_vector(term).value)
                if answer is not None and same(answer, as_vector(term).value):
                    return

    def _equate(self, by: str, a: Term, b: Term) -> None:
        if difference := a.value - b.value:
            tree = a.tree if b.tree == ZERO else ("-", a.tree, b.tree)
            self.equations.append((by, tree, difference))

    def _projection(self, subspace: Part, term: Term) -> Term:
        return self.common.within({"v": term}).term(parse(f"P_{subspace.name}(v)"))

    def _inclusion(self, scope: Scope, link: Tree) -> tuple[Part, Term, Term]:
        """The sample that `v in A(x)`, `v in sub_f(x)`, `v in N_C(x)` or `x in C` speaks of."""
        member, target = as_vector(scope.term(link[1])), link[2]
        prefixes = {"operator": "", "function": "sub_", "set": "N_", "subspace": "N_"}
        for part in self.world.parts.values():
            prefix = prefixes.get(part.kind)
            if prefix == "N_" and target == ("name", part.name):
                return part, member, Term(Vector(), ("*", ZERO, member.tree))
            if prefix is not None and target[:-1] == ("call", prefix + part.name):
                point = as_vector(scope.term(target[-1]))
                if member.tree == ZERO:
                    member = Term(member.value, ("*", ZERO, point.tree))
                return part, point, member
        raise Rejected(f"cannot read the inclusion {written(link)[:80]}")

    # Facts

    def facts(self) -> Iterator[Fact]:
        """The hypotheses, and each assumption at each pair of samples."""
        yield from self.hypotheses
        projectors = [name for name, other in self.world.letters.values() if name == other]
        for part in self.world.parts.values():
            for property, formula, terms, (i, j) in part.pairs():
                if property.startswith("elicited") and len(projectors) != 1:
                    raise Rejected(f"{property} needs the method to have just one subspace")
                for letter, key in (("c", property), ("L", "smooth"), ("mu", "strongly-convex")):
                    if constant := part.assumed.get(key):
                        terms[letter] = self.common.term(constant)
                formula = calling(formula, {"P": projectors[0]}) if projectors else formula
                link = substituted(formula, {name: term.tree for name, term in terms.items()})
                slack = partial(Scope(self.world, None, terms).slack, formula)
                yield Fact(f"{part.name} is {property}", link, slack, (part.name, i, j))

    def rules(self) -> Iterator[tuple[str, Tree, Callable[..., Number]]]:
        """What holds for any vectors _u and _v: why, the comparison, and its slack at them."""

        def slack(formula: Tree, fixed: dict[str, Term], **vectors: Term) -> Number:
            return Scope(self.world, None, fixed | vectors).slack(formula)

        for by, text in assumptions.ALWAYS.items():
            yield by, comparisons(text)[0], partial(slack, comparisons(text)[0], {})
        for by, tree, vector in self.equations:
            formula, fixed = comparisons("dot(_v, e) = 0")[0], {"e": Term(vector, tree)}
            yield by, substituted(formula, {"e": tree}), partial(slack, formula, fixed)
        for part in self.world.parts.values():
            for key, text in assumptions.MATRICES.items():
                if part.kind == "matrix" and (constant := part.assumed.get(key)):
                    for name in (part.name, f"{part.name}t"):
                        formula = calling(comparisons(text)[0], {"K": name})
                        at = partial(slack, formula, {"c": self.common.term(constant)})
                        yield f"the norm of {part.name}", substituted(formula, {"c": constant}), at
