"""One obligation as a theorem for Coq: the parts, the assumptions, the step and the claim."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from certify.checker import assumptions
from certify.checker.algebra import Letter, Number, Vector, number_text
from certify.checker.certificates import check_proof
from certify.checker.derivation import POTENTIAL, Derivation
from certify.checker.formulas import Scope
from certify.checker.obligations import Obligation, Plan
from certify.checker.parts import Part, Term
from certify.checker.signs import NONNEGATIVE, NONZERO, POSITIVE, Sign
from certify.checker.steps import Step
from certify.checker.syntax import ZERO, Tree, comparisons, names_in, nodes, parse, substituted
from certify.checker.theorem import Claim, Theorem
from certify.checker.world import World, calling
from certify.commands.prove.coq.terms import ORIGIN, Inexpressible, Printer, comment, identifier

GRAPHS = {"operator": "graph_{}", "function": "sub_{}", "set": "N_{}"}
_MEANINGS = {
    "operator": "graph_{0} a u says that u is a value of {0} at a",
    "function": "sub_{0} a u says that u is a subgradient of {0} at a; "
    "dom_{0} a, that {0} is finite at a",
    "set": "N_{0} a u says that a is a point of {0}, and u a normal there",
}
_BOUND = ("a", "Ua", "b", "Ub", "v", "p", "t")  # a hypothesis's own variables, which take a prime


class Hypothesis(NamedTuple):
    by: str
    link: Tree


class _World(World):
    """It notes the numbers that a hypothesis takes to be nonzero or positive, by using them."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.presumed: list[tuple[Number, Sign]] = []

    def require(self, value: Number, wanted: Sign, text: str) -> None:
        if self._is_assuming and not self._is_reading_hints and not self.shows(value, wanted):
            self.presumed.append((value, wanted))
        super().require(value, wanted, text)


class _Derivation(Derivation):
    """It keeps each hypothesis as it was stated."""

    def __init__(self, *arguments: Any) -> None:
        self.stated: list[tuple[str, Scope, Tree]] = []
        super().__init__(*arguments)

    def _assume(self, by: str, scope: Scope, link: Tree) -> None:
        super()._assume(by, scope, link)
        self.stated.append((by, scope, link))


def without_norms(tree: Any) -> Any:
    if not isinstance(tree, tuple):
        return tree
    tree = tuple(map(without_norms, tree))
    return ("call", "sqrt", ("call", "sq", tree[2])) if tree[:2] == ("call", "norm") else tree


def primed(name: str) -> Tree:
    return ("name", f"{name}'")


class Statement:
    """`definitions` are the equations that give names their meaning, the earliest first."""

    def __init__(
        self,
        theorem: Theorem,
        claim: Claim,
        plan: Plan,
        obligation: Obligation,
        proof: Mapping[str, Any],
    ) -> None:
        if obligation.link[0] in (">", "in"):
            raise Inexpressible("it is a strict inequality or an inclusion")
        self.world = _World(theorem, proof.get("signs", []))
        self.derivation = d = _Derivation(self.world, theorem, claim, plan, obligation)
        check_proof(d, proof)
        self.world.is_closed = False  # f(a) may now be asked at the point of any sample
        self.show = Printer(self._is_vector, dict(self._calls()), self._constant)
        self.definitions = dict(self._definitions())
        self.hypotheses = list(dict.fromkeys(self._hypotheses()))
        a, b = (without_norms(side.tree) for side in d.sides)
        if isinstance(d.sides[0].value, Vector):
            self.conclusion = ("=", *(ORIGIN if side == ZERO else side for side in (a, b)))
        else:
            self.conclusion = (">=", b, a) if obligation.reverse else (">=", a, b)
        self.names = self._used_names(proof)
        self.definitions = {
            name: self.definitions[name] for name in self.names if name in self.definitions
        }

    def value(self, tree: Tree) -> Any:
        return Vector() if tree == ORIGIN else self.derivation.scope.term(tree).value

    def _is_vector(self, name: str) -> bool:
        return (
            name != "t'" if name.endswith("'") else isinstance(self.value(("name", name)), Vector)
        )

    def _constant(self, tree: Tree) -> Fraction | None:
        return self.value(tree).constant

    def _calls(self) -> Iterator[tuple[str, tuple[str, bool]]]:
        for name, part in self.world.parts.items():
            own = identifier(name)
            if part.kind == "matrix":
                yield from ((name, (own, True)), (f"{name}t", (f"transpose {own}", True)))
            elif part.kind == "subspace":
                yield f"P_{name}", (f"project {own}", True)
            else:
                yield name, (own, part.kind in ("operator", "map"))
        for name, _, result in self.world.calls:
            yield name, (identifier(name), isinstance(result, Vector))

    def _definitions(self) -> Iterator[tuple[str, Tree]]:
        d, theorem = self.derivation, self.derivation.theorem
        yield from theorem.fixed.items()
        if d.plan.value:
            yield d.claim.sharpest, parse(d.plan.value)
        for entry, tree in theorem.start.items():
            if f"{entry}0" in d.common.terms:
                start = Step(d.common, "[0]", Term(Number.of(0), ZERO), is_first=True)
                yield f"{entry}0", without_norms(start.term(tree).tree)
        for step in d.common.steps.values():
            for name in [name for name in step.terms if name in theorem.lines]:
                yield step.terms[name].tree[1], without_norms(step.term(theorem.lines[name]).tree)

    def _is_free(self, name: str) -> bool:
        return ("name", name) in self.world.labels or name in self.world.variables.terms

    def _hypotheses(self) -> Iterator[Hypothesis]:
        d = self.derivation
        for name, assumed in d.theorem.assumed.items():
            for key, constant in assumed.items():
                if (
                    constant
                    and constant[0] == "name"
                    and (sign := assumptions.CONSTANT_SIGNS.get(key))
                ):
                    yield Hypothesis(
                        "the range", (">" if sign == POSITIVE else ">=", constant, ZERO)
                    )
            for larger, smaller in assumptions.ORDERED_CONSTANTS:
                if larger in assumed and smaller in assumed:
                    yield Hypothesis(
                        f"as for any such {name}", (">=", assumed[larger], assumed[smaller])
                    )
        for value, sign in self.world.presumed:
            kind = {POSITIVE: ">", NONNEGATIVE: ">=", NONZERO: "<>"}[sign]
            if not any("<" in name for name in value.variables):
                yield Hypothesis("the range", (kind, parse(number_text(value)), ZERO))
        if "k" in self.world.variables.terms:
            yield Hypothesis("the step's index", (">=", parse("k"), parse(str(d.least))))
        for by, scope, link in d.stated:
            yield from (Hypothesis(by, without_norms(tree)) for tree in self._stated(scope, link))
        yield from (
            Hypothesis(f.by, without_norms(f.link)) for f in d.hypotheses if f.by == POTENTIAL
        )

    def _stated(self, scope: Scope, link: Tree) -> Iterator[Tree]:
        if link[0] == "in":
            part, point, value = self.derivation._inclusion(scope, link)
            if part.kind != "subspace":
                yield "in", part.name, point.tree, value.tree
                return
            yield "=", ("call", f"P_{part.name}", point.tree), point.tree
            yield from [("=", ("call", f"P_{part.name}", value.tree), ORIGIN)] * bool(value.value)
            return
        sides = scope.sides(link)
        a, b = (ORIGIN if s.tree == ZERO and isinstance(s.value, Vector) else s.tree for s in sides)
        for name, other in ((a, b), (b, a)) if link[0] == "=" else ():
            if name[0] == "name" and name[1] not in self.definitions and not self._is_free(name[1]):
                self.definitions[name[1]] = without_norms(other)
                return
        yield link[0], a, b

    def _used_names(self, proof: Mapping[str, Any]) -> list[str]:
        """Each after those on which its definition depends."""
        order: dict[str, None] = {}

        def visit(tree: Tree) -> None:
            for node in nodes(tree):
                if (
                    node[0] == "name"
                    and node[1] not in order
                    and not isinstance(self.value(node), Letter)
                ):
                    visit(self.definitions.get(node[1], ZERO))
                    order[node[1]] = None

        constants = (c for part in self.world.parts.values() for c in part.assumed.values() if c)
        terms = (
            tree for t in proof["terms"] for tree in (parse(t["weight"]), *comparisons(t["fact"]))
        )
        samples = (
            t.tree for part in self.world.parts.values() for s in part.samples for t in s if t
        )
        variables = (("name", name) for name in self.world.variables.terms if "(" not in name)
        for tree in (
            *constants,
            *(h.link for h in self.hypotheses),
            *variables,
            *samples,
            self.conclusion,
            *terms,
        ):
            visit(tree)
        return list(order)

    # As text

    def link(self, link: Tree) -> str:
        if link[0] != "in":
            return self.show(link)
        part = self.world.parts[link[1]]
        if part.kind == "set" and link[3] == ("*", ZERO, link[2]):
            return f"contains {self.graph(part)} {self.show.argument(link[2])}"
        return " ".join([self.graph(part), *map(self.show.argument, link[2:])])

    def graph(self, part: Part) -> str:
        return GRAPHS[part.kind].format(identifier(part.name))

    def call_form(self, part: Part, name: str, count: int) -> tuple[str, str, int] | None:
        keys = (key for key in assumptions.CALLS if key[0] == part.kind and key[2] == count)
        return next((key for key in keys if key[1].format(part.name) == name), None)

    def inequality(self, part: Part, property: str, trees: Mapping[str, Tree]) -> Tree:
        formula = comparisons(
            assumptions.two_point_inequalities(part.kind, part.assumed)[property]
        )[0]
        projectors = [name for name, other in self.world.letters.values() if name == other]
        named = {"c": property, "L": "smooth", "mu": "strongly-convex"}
        constants = {letter: c for letter, key in named.items() if (c := part.assumed.get(key))}
        levels = {f"f{end}": ("call", part.name, trees[end]) for end in "ab"}
        return substituted(
            calling(formula, dict(zip("P", projectors, strict=False))),
            {**trees, **levels, **constants},
        )

    def _variables(self, part: Part) -> Iterator[str]:
        own = identifier(part.name)
        if part.kind in ("matrix", "subspace"):
            yield f"({own} : {part.kind.title()} E)"
        elif part.kind in GRAPHS:
            yield f"({self.graph(part)} : E -> E -> Prop)"
        if part.kind == "function":
            yield f"({own} : E -> R) (dom_{own} : E -> Prop)"
        for name, arguments in self._calls_of(part).items():
            types = [
                "E" if isinstance(a.value, Vector) else "R"
                for a in arguments
                if not isinstance(a.value, Letter)
            ]
            if (name, part.kind) != (part.name, "function"):
                types.append("E" if self.show.calls[name][1] else "R")
                yield f"({identifier(name)} : {' -> '.join(types)})"

    def _calls_of(self, part: Part) -> dict[str, list[Term]]:
        found: dict[str, list[Term]] = {}
        for name, arguments, _ in self.world.calls:
            if name == part.name or self.call_form(part, name, len(arguments)):
                matrices = (
                    [a.tree for a in own[2:]]
                    for own in (found.setdefault(name, arguments), arguments)
                )
                if part.kind == "function" and next(matrices) != next(matrices):
                    raise Inexpressible(f"it calls {name} in two ways")
        return found

    def _assumptions(self, part: Part) -> Iterator[tuple[str, str]]:
        own, show, bound = identifier(part.name), self.show, {name: primed(name) for name in _BOUND}
        for bound_by, text in assumptions.MATRICES.items():
            for name in (
                (part.name, f"{part.name}t")
                if part.kind == "matrix" and bound_by in part.assumed
                else ()
            ):
                link = substituted(
                    calling(comparisons(text)[0], {"K": name}),
                    {"_v": bound["v"], "c": part.assumed[bound_by] or ZERO},
                )
                yield f"{identifier(name)}_bounded", f"forall v', {show(link)}"
        if part.kind not in GRAPHS:
            return
        graph = self.graph(part)
        for name, arguments in self._calls_of(part).items():
            if key := self.call_form(part, name, len(arguments)):
                matrix = (
                    dict(zip(("K", "Kt"), arguments[2].value, strict=True)) if arguments[2:] else {}
                )
                sample = (
                    show.argument(substituted(calling(parse(t), matrix), bound))
                    for t in assumptions.CALLS[key]
                )
                step = " t'" * (len(arguments) > 1)
                condition = ("t' <> 0 -> " if key[1] == "solve_{}" else "0 < t' -> ") * bool(step)
                call = f"{identifier(name)} v'{step}"
                yield (
                    f"{identifier(name)}_defined",
                    f"forall v'{step} p', {condition}p' = {call} -> {graph} {' '.join(sample)}",
                )
                if key[1] == "{}" or (key[1] == "grad_{}" and part.has("smooth")):
                    yield f"{own}_single_valued", f"forall v' p', {graph} v' p' -> {call} = p'"
        for property in assumptions.two_point_inequalities(part.kind, part.assumed):
            formula = self.inequality(part, property, bound)
            premises = [
                f"{graph} a' Ua'"
                if "Ua'" in names_in(formula) or part.kind != "function"
                else f"dom_{own} a'",
                f"{graph} b' Ub'",
            ]
            premises += ["Ub' = b'"] * (property in assumptions.TOWARDS_FIXED_POINTS)
            yield (
                self.assumption_name(part, property),
                f"forall a' Ua' b' Ub' : E, {' -> '.join(premises)} ->\n     {show(formula)}",
            )
        if part.kind == "function":
            yield f"{own}_finite", f"forall a' Ua', {graph} a' Ua' -> dom_{own} a'"
            for i, (point, _, _) in enumerate(part.samples):
                if not part.samples[i].value:
                    yield f"{own}_finite_{i}", f"dom_{own} {show.argument(point.tree)}"

    def assumption_name(self, part: Part, property: str) -> str:
        return identifier(f"{part.name}_{'_'.join(property.replace(',', '').split())}")

    def text(self) -> str:
        lines = [" (E : Space)"]
        for is_vector, kind in ((False, "R"), (True, "E")):
            if names := [
                identifier(name) for name in self.names if self._is_vector(name) == is_vector
            ]:
                lines.append(f"({' '.join(names)} : {kind})")
        for part in sorted(self.world.parts.values(), key=lambda part: part.kind in GRAPHS):
            if part.kind in _MEANINGS:
                lines.append(comment(_MEANINGS[part.kind].format(part.name)))
            lines.append(" ".join(self._variables(part)))
            lines += [f"({name} : {text})" for name, text in self._assumptions(part)]
        lines += [comment("the method")] * bool(self.definitions)
        lines += [
            f"({identifier(name)}_is : {identifier(name)} = {self.show(tree, 1)})"
            for name, tree in self.definitions.items()
        ]
        for i, (by, link) in enumerate(self.hypotheses):
            lines += [comment(by)] * (not i or by != self.hypotheses[i - 1].by)
            lines.append(f"(hypothesis_{i + 1} : {self.link(link)})")
        return "\n  ".join([*filter(None, lines), f": {self.show(self.conclusion)}."])
