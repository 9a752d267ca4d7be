"""The proof of a statement in Coq: the signs, the facts with their weights, and one identity."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from certify.analysis.proofs.programs import is_data
from certify.checker import assumptions
from certify.checker.algebra import Atom, Letter, Number, Vector, polynomial_text
from certify.checker.parts import Part, Sample, same
from certify.checker.signs import NEGATIVE, NONNEGATIVE, POSITIVE
from certify.checker.syntax import ZERO, Tree, comparisons, nodes, parse, substituted
from certify.commands.prove.coq.statements import Statement, without_norms
from certify.commands.prove.coq.terms import ORIGIN, Inexpressible, comment, identifier

_BY_RULE = {
    assumptions.SQUARE: "apply square_nonnegative",
    assumptions.CONSTANT: "lra",
    assumptions.CAUCHY_SCHWARZ: "apply cauchy_schwarz",
}


def _size(tree: Tree) -> int:
    return sum(1 for _ in nodes(tree))


class Script:
    """The numbers that have a definition are substituted at once. Vectors keep their names."""

    def __init__(self, statement: Statement, proof: Mapping[str, Any]) -> None:
        self.statement, self.proof, self.world = statement, proof, statement.world
        self.numbers: dict[str, Tree] = {}
        self.vectors: dict[str, Tree] = {}
        for name, tree in statement.definitions.items():
            table = self.vectors if statement.show.is_vector(("name", name)) else self.numbers
            table[name] = self.plain(tree)
        # A name for a call's new vector stays as it is. The others are written out.
        self.lines = [name for name in self.vectors if ("name", name) not in self.world.labels]
        self.conclusion = self.plain(statement.conclusion)
        self.hypotheses = [self.plain(h.link) for h in statement.hypotheses]
        self.roots: dict[Tree, Number] = {}
        for tree in (
            *self.vectors.values(),
            *self.hypotheses,
            self.conclusion,
            *self.numbers.values(),
        ):
            self.with_known_roots(tree)

    def plain(self, tree: Tree) -> Tree:
        return substituted(without_norms(tree), self.numbers)

    def show(self, tree: Tree) -> str:
        return self.statement.show.argument(self.plain(tree))

    def with_known_roots(self, tree: Any) -> Any:
        """Each root or minimum is written as it was when first met, so that Coq knows it again."""
        if not isinstance(tree, tuple):
            return tree
        if tree[0] == "call" and tree[1] in ("sqrt", "min"):
            value = self.statement.value(tree)
            for part in tree[2:]:
                self.with_known_roots(part)
            if first := next((other for other, a in self.roots.items() if same(a, value)), None):
                return first
            self.roots[tree] = value
            return tree
        return tuple(map(self.with_known_roots, tree))

    def formula(self, text: str) -> Tree:
        return self.with_known_roots(self.plain(parse(text)))

    def text(self) -> str:
        terms = [
            (self.formula(t["weight"]), *self._fact(t["by"], comparisons(t["fact"])[0]), t["by"])
            for t in self.proof["terms"]
        ]
        signs = list(self._signs())
        lines = [f"subst {identifier(name)}." for name in self.numbers]
        lines += [*self._of_roots(), *["do 2 (" + ";\n    ".join(signs) + ")."] * bool(signs)]
        _, a, b = self.conclusion
        if self.conclusion[0] == "=":
            lines.append("apply equal_vectors.")
            a, b = ZERO, ("call", "sq", ("-", a, b))
        if self.proof.get("squared"):
            lines.append("apply by_squares; [sign |].")
            a, b = ("*", a, a), ("*", b, b)
        lines.append("eapply by_sum.")
        for i, (weight, link, tactic, by) in enumerate(terms):
            arguments = " ".join(map(self.show, (weight, *link[1:])))
            lemma, sign = ("equation", "") if link[0] == "=" else ("inequality", "| sign ")
            weakened = "apply Rgt_ge; " * (link[0] == ">") + tactic
            lines += [
                f"{' {'[not i]} {comment(by)}",
                f"  eapply (and_{lemma} {arguments});\n    [ {weakened} {sign}| ].",
            ]
        lines.append(f"{' {'[not terms]} apply Rle_refl. }}")
        trees = [a, b, *(tree for weight, link, _, _ in terms for tree in (weight, *link[1:]))]
        return "\n  ".join(["Proof.", *lines, *self._identity(trees)]) + "\nQed."

    # Signs

    def _of_roots(self) -> Iterator[str]:
        for tree in self.roots:
            arguments = " ".join(map(self.show, tree[2:]))
            if tree[1] == "sqrt":
                yield f"pose proof (sqrt_pos {arguments})."
            else:
                yield f"pose proof (Rmin_l {arguments}). pose proof (Rmin_r {arguments})."

    def _learn(self, tree: Tree, form: Tree) -> Iterator[str]:
        sign = self.world.signs.of(self.statement.value(tree))
        if sign <= NEGATIVE | {0} and sign != {0}:
            yield from self._learn(("neg", tree), ("neg", form))
        elif sign <= NONNEGATIVE:
            for relation in ("<", "<=")[sign != POSITIVE :]:
                yield f"learn (0 {relation} {self.show(tree)}) {self.show(form)}"

    def _signs(self) -> Iterator[str]:
        """As the checker learns them: from the hypotheses, from the hints, and of a + b√r."""
        for slack in (("-", *link[1:]) for link in self.hypotheses if link[0] in (">", ">=")):
            value = self.statement.value(slack)
            if value.below and not any(map(is_data, value.variables)):
                above, below = (
                    self.formula(polynomial_text(p)) for p in (value.above, value.denominator)
                )
                yield from self._learn(above, ("*", slack, below))
        for tree in list(self.roots):
            yield from self._learn(tree, tree)
        for hint in self.proof.get("signs", ()):
            yield from self._learn(*map(self.formula, hint.split(" = ")))
        for tree in self.roots:
            if tree[1] == "sqrt" and not any("<" in name for name in self.roots[tree].variables):
                yield f"try pose proof (sqrt_sqrt {self.show(tree[2])} ltac:(sign))"
        for node in (
            node for t in self.proof["terms"] for node in nodes(self.formula(t["weight"]))
        ):
            has_root = node[0] in ("+", "-") and any(n[:2] == ("call", "sqrt") for n in nodes(node))
            if has_root and self.world.signs.of(self.statement.value(node)) <= NONNEGATIVE:
                yield f"try assert (0 <= {self.show(node)}) by (timeout 20 nra)"

    # Facts

    def _fact(self, by: str, link: Tree) -> tuple[Tree, str]:
        d = self.statement.derivation
        fact = next((f for f in d.facts() if (f.by, f.link) == (by, link)), None)
        if fact and fact.samples:
            part, (_, i, j) = self.world.parts[fact.samples[0]], fact.samples
            return self._instance(part, by.partition(" is ")[2], part.samples[i], part.samples[j])
        if fact:
            tactic = "first [assumption | lra]"
        elif by.startswith("the norm"):
            tactic = f"apply {identifier(link[2][2][1])}_bounded"
        else:
            tactic = _BY_RULE.get(
                by, "first [apply times_difference; known | apply times_origin; known]"
            )
        return self.plain(link), tactic

    def _instance(self, part: Part, property: str, a: Sample, b: Sample) -> tuple[Tree, str]:
        assert b.value is not None
        trees = {
            "a": a.point.tree,
            "Ua": a.value.tree if a.value else ORIGIN,
            "b": b.point.tree,
            "Ub": b.value.tree,
        }
        needs_slope = "Ua" in assumptions.two_point_inequalities(part.kind, part.assumed)[property]
        first = self._on_graph(part, a) if a.value else "assumption"
        if part.kind == "function" and a.value:
            finite = f"apply ({identifier(part.name)}_finite _ {self.show(a.value.tree)})"
            first = first if needs_slope else f"{finite}; {first}"
        premises = [
            first,
            self._on_graph(part, b),
            *["known"] * (property in assumptions.TOWARDS_FIXED_POINTS),
        ]
        name, arguments = (
            self.statement.assumption_name(part, property),
            " ".join(map(self.show, trees.values())),
        )
        link = self.plain(self.statement.inequality(part, property, trees))
        return link, f"apply ({name} {arguments});\n        [{' | '.join(premises)}]"

    def _on_graph(self, part: Part, sample: Sample) -> str:
        """By the call that gave the sample, or else by a hypothesis."""
        assert sample.value is not None
        for name, arguments, _ in self.world.calls:
            if key := self.statement.call_form(part, name, len(arguments)):
                point, value = assumptions.CALLS[key]
                own = sample.point if point == "p" else sample.value if value == "p" else None
                results = (
                    [own.tree]
                    if own
                    else [n for n in nodes(sample.value.tree) if n[0] in ("name", "call")]
                )
                call = ("call", name, *(argument.tree for argument in arguments))
                for p in results if own or arguments[0].tree == sample.point.tree else ():
                    if p == call or self.statement.definitions.get(p[1]) == without_norms(call):
                        given = " ".join(map(self.show, [*(a.tree for a in arguments[:2]), p]))
                        return f"by_call ({identifier(name)}_defined {given})"
        return "assumption"

    # The identity

    def _opaque_calls(self, trees: list[Tree]) -> list[Tree]:
        """The largest first, each after the calls that hold it."""
        lines = [self.vectors[name] for name in self.lines]
        found = (n for tree in (*lines, *trees) for n in nodes(tree) if n[0] == "call")
        opaque = [n for n in dict.fromkeys(found) if n[1] not in ("sq", "dot", *self.world.letters)]
        return sorted(opaque, key=_size, reverse=True)

    def _other_form(self, call: Tree) -> tuple[Tree, str] | None:
        """What a call is replaced by, and why, unless it is the first of its value."""
        value, rewriting = self.statement.value(call), self._rewriting()
        congruent = (
            f"f_equal; try apply same_products; intros; {rewriting}multiply_out; {{}}field; nonzero"
        )
        for name, arguments, result in self.world.calls:
            first = self.plain(("call", name, *(argument.tree for argument in arguments)))
            if name == call[1] and all(
                isinstance(a.value, Letter) or same(a.value, self.statement.value(b))
                for a, b in zip(arguments, call[2:], strict=True)
            ):
                label = self._label(result, first)
                if label is None:
                    label, why = self._implied(first)
                else:
                    why = "known"
                if label == call:
                    return None
                return (
                    label,
                    why
                    if first == call
                    else f"transitivity {self.show(first)}; [{congruent.format('')} | {why}]",
                )
        if call[1] in ("sqrt", "min") and (first := self.with_known_roots(call)) != call:
            return first, congruent.format(
                "".join(f"{turn}; " for turn in self._turns([*call[2:], *first[2:]], {}))
            )
        if value.constant is not None and call[1] == "sqrt":
            return parse(str(value.constant)), "apply sqrt_lem_1; first [sign | field]"
        if (
            call[1] in ("abs", "max")
            or value.below
            or len(value.above) != 1
            or value.variables.isdisjoint([*self.world.minima, *self.world.signs.radicands])
        ):
            raise Inexpressible(f"it uses {call[1]} in a way that the export does not follow")
        return None

    def _label(self, result: Number | Vector, call: Tree) -> Tree | None:
        """The name or the formula of what this call has made, if it has made it."""
        if isinstance(result, Number):
            return call
        labels = [self.plain(self.world.labels[atom.serial]) for atom in result.terms]
        is_own = len(labels) == 1 and call in (labels[0], self.vectors.get(labels[0][1]))
        return labels[0] if is_own else None

    def _implied(self, call: Tree) -> tuple[Tree, str]:
        """A call whose value a hypothesis gives, or another sample of a single-valued part."""
        for link in self.hypotheses:
            if link[0] == "=" and call in link[1:]:
                return link[1] if link[2] == call else link[2], "known"
        for part in self.world.parts.values():
            if call[1] in (part.name, f"grad_{part.name}"):
                for sample in part.samples:
                    if (
                        sample.value
                        and self.plain(sample.point.tree) == call[2]
                        and self.plain(sample.value.tree) != call
                    ):
                        return (
                            self.plain(sample.value.tree),
                            f"apply {identifier(part.name)}_single_valued; "
                            + self._on_graph(part, sample),
                        )
        raise Inexpressible(f"it reaches one point of {call[1]} in two ways")

    def _rewriting(self) -> str:
        return "".join(f"rewrite ?{identifier(name)}_is; " for name in reversed(self.lines))

    def _turns(self, trees: list[Tree], names: Mapping[Tree, str]) -> Iterator[str]:
        """Write ⟨b, a⟩ as ⟨a, b⟩, for each pair that occurs."""

        def moved(a: Atom, b: Atom) -> str:
            for name, transpose in a.word:
                b = b.under(Letter(transpose, name))
            left, right = (
                names.get(label := self.plain(self.world.labels[c.serial])) or self.show(label)
                for c in (a, b)
            )
            for letter in reversed(b.word):
                right = f"({self.statement.show.calls[letter.name][0]} {right})"
            return f"⟨{left}, {right}⟩"

        products = dict.fromkeys(
            n for tree in trees for n in nodes(tree) if n[:2] in (("call", "sq"), ("call", "dot"))
        )
        pairs = {pair for n in products for pair in product(self._atoms(n[2]), self._atoms(n[-1]))}
        forms = {(moved(a, b), moved(b, a)) for a, b in pairs}
        yield from (f"turn {form} {other}" for form, other in sorted(forms) if form > other)

    def _atoms(self, tree: Tree) -> set[Atom]:
        """Those that cancel too, since Coq cancels only at the end."""
        if tree[0] == "name" and tree[1] in self.lines:
            return self._atoms(self.vectors[tree[1]])
        if tree[0] == "call" and tree[1] in self.world.letters:
            return {atom.under(self.world.letters[tree[1]]) for atom in self._atoms(tree[2])}
        if tree[0] in ("name", "call", "origin"):
            return (
                self._atoms(self.replaced[tree])
                if tree in self.replaced
                else set(self.statement.value(tree).terms)
            )
        return {
            atom
            for part in tree[1:]
            if self.statement.show.is_vector(part)
            for atom in self._atoms(part)
        }

    def _identity(self, trees: list[Tree]) -> Iterator[str]:
        yield comment("both sides are equal, once they are multiplied out")
        self.replaced: dict[Tree, Tree] = {}
        equations, calls = dict[Tree, int](), self._opaque_calls(trees)
        for call in calls:
            if other := self._other_form(call):
                self.replaced[call], equations[call] = other[0], len(equations) + 1
                calls += [new for new in self._opaque_calls([other[0]]) if new not in calls]
                equation = f"{self.show(call)} = {self.show(other[0])}"
                yield f"assert (equal_{equations[call]}' : {equation}) by ({other[1]})."
        squares = [
            call
            for call in calls
            if call[1] == "sqrt"
            and call not in equations
            and (
                self.proof.get("squared")
                or "<" not in "".join(self.statement.value(call).variables)
            )
        ]
        for i, call in enumerate(squares):
            yield f"assert (root_{i}' := sqrt_sqrt {self.show(call[2])} ltac:(sign))."
            trees = [*trees, call[2]]
        names: dict[Tree, str] = {}
        for call in sorted(calls, key=_size, reverse=True):
            if call in equations:
                yield f"rewrite ?equal_{equations[call]}' in *."
            else:
                names[call] = f"value_{len(names) + 1}'"
                yield f"set ({names[call]} := {self.show(call)}) in *."
        roots = " ".join(f"root_{i}'" for i in range(len(squares)))
        if squares:
            yield f"revert {roots}."
        yield f"{self._rewriting()}multiply_out."
        lines = [self.vectors[name] for name in self.lines]
        yield from (f"{turn}." for turn in self._turns([*trees, *lines], names))
        yield f"intros {roots}. field [{roots}]; nonzero." if squares else "field; nonzero."
