"""What claims and steps add to the formulas of numbers: tests, `if`, `first` and memberships."""

from collections.abc import Collection, Mapping

from refimpl.formulas.parser import FormulaError, Parser, UnknownName
from refimpl.formulas.tree import COMPARISONS, Formula

KEYWORDS = ("if", "first", "in", "and", "or")


class Grammar(Parser):
    """`sets` gives the number of arguments of each name that may follow `in`.

    `matrices` may stand last in a prox, as in prox_f(v, t, K).
    """

    def __init__(
        self,
        text: str,
        variables: Collection[str],
        functions: Mapping[str, int],
        sets: Mapping[str, int],
        matrices: Collection[str],
        any_case: bool,
    ) -> None:
        super().__init__(text, variables, {"if": 3, "first": 2, **functions})
        self.sets, self.matrices, self.any_case = sets, matrices, any_case

    def test(self, depth: int) -> Formula:
        options = [self.conjunction(depth)]
        while self.accept("or"):
            options.append(self.conjunction(depth))
        return options[0] if len(options) == 1 else Formula("or", tuple(options))

    def conjunction(self, depth: int) -> Formula:
        links = self.chain(depth)
        while self.accept("and"):
            links += self.chain(depth)
        return links[0] if len(links) == 1 else Formula("and", tuple(links))

    def chain(self, depth: int) -> list[Formula]:
        left, links = self.sum(depth), []
        if self.accept("in"):
            return [self.membership(left, depth)]
        while sign := self.accept(*COMPARISONS):
            right = self.sum(depth)
            links.append(Formula(sign, (left, right)))
            left = right
        if not links:
            if self.next not in ("", ",", ")"):
                self.ended(left)
            raise FormulaError("expected a comparison, as in sq(x_next - x_star) <= sq(x - x_star)")
        return links

    def membership(self, member: Formula, depth: int) -> Formula:
        name = self.tokens.pop() if self.next else ""
        if name not in self.sets:
            forms = ", ".join(own + "(x)" * count for own, count in self.sets.items()) or "nothing"
            raise FormulaError(f"{name[:40]!r} cannot follow `in`; these may: {forms}")
        if bool(self.accept("(")) != bool(self.sets[name]):
            raise FormulaError(f"write this as v in {name}{'(x)' * self.sets[name]}")
        points = [self.closed(self.sum(depth + 1))] if self.sets[name] else []
        if self.next in ("+", "-"):
            raise FormulaError(
                "only one set may follow `in`; move the other terms to the left, "
                "as in -B(x_star) in A(x_star)"
            )
        return Formula("in", (member, *points), name=name)

    def call(self, name: str, depth: int) -> Formula:
        if name == "if":
            test = self.test(depth + 1)
            sides = [self.argument(depth, "if(test, a, b)") for _ in range(2)]
            return self.closed(Formula("if", (test, *sides)))
        if name == "first":
            return self.closed(self.search(depth))
        if name.startswith("prox_") and self.functions[name] == 2:
            return self.closed(self.prox(name, depth))
        if name.startswith("J_") and self.functions[name] == 2:
            point = self.sum(depth + 1)
            return self.closed(Formula(name, (point, self.argument(depth, f"{name}(v, t)"))))
        return super().call(name, depth)

    def argument(self, depth: int, form: str) -> Formula:
        if not self.accept(","):
            self.require_no_operand()
            raise FormulaError(f"an argument is missing; write {form}")
        return self.sum(depth + 1)

    def search(self, depth: int) -> Formula:
        counter = self.tokens.pop() if self.next.isidentifier() else ""
        if not counter or not self.accept(","):
            raise FormulaError("first begins with a name for its counter, as in first(m, 2^m > t)")
        outer, self.variables = self.variables, {*self.variables, counter}
        test = self.test(depth + 1)
        self.variables = outer
        return Formula("first", (test,), name=counter)

    def prox(self, name: str, depth: int) -> Formula:
        arguments = self.sum(depth + 1), self.argument(depth, f"{name}(v, t), with its step t")
        if not self.accept(","):
            return Formula(name, arguments)
        if name.startswith("prox_conj_"):
            raise FormulaError(f"{name} takes two arguments, as in {name}(v, t)")
        if not (matrix := self.accept(*self.matrices)):
            known = ", ".join(self.matrices) or "this method has none"
            raise FormulaError(f"the third argument of {name} is the name of a matrix: {known}")
        return Formula(name, arguments, name=matrix)

    def atom(self, depth: int) -> Formula:
        name, following = self.next, self.tokens[-2] if self.next else ""
        if name in self.variables and name not in self.functions and following == "(":
            raise FormulaError(f"{name} is not a function; for a product write {name}*(...)")
        if name in self.functions and name not in self.variables and following != "(":
            raise UnknownName(f"{name} needs brackets", name)
        return super().atom(depth)
