"""The sets in which a method's points are known to lie, from the form of its formulas."""

from collections.abc import Iterator
from functools import lru_cache

from certify.algorithms.methods.quantities import dimension
from certify.engine.context import Setting
from certify.parts import describe
from refimpl import parts
from refimpl.formulas import Formula
from refimpl.formulas.tree import constant
from refimpl.methods import Definition
from refimpl.parts import Set
from refimpl.parts.subspaces import Complement


@lru_cache(maxsize=64)
def landings(definition: Definition) -> dict[str, str]:
    """The points that a prox or a projection puts in a part's domain, each with that part."""
    found: dict[str, str] = {}
    for line in definition.step:
        formula = definition.inlined(line.formula)
        part = formula.kind.partition("_")[2]
        if line.arguments:
            continue
        if formula.kind == "variable" and formula.name in found:
            found[line.name] = found[formula.name]
        elif formula.kind in (f"prox_{part}", f"P_{part}") and part in definition.parts:
            found[line.name] = part
    for link in definition.solution:
        if link.kind == "in" and link.arguments[-1].kind == "variable":
            found[link.arguments[-1].name] = link.name.removeprefix("sub_")
    return found


def lands_in(setting: Setting) -> dict[str, Set]:
    """For the entries of the state that each step puts in a set."""
    definition, found = setting.m.definition, {}
    for entry in definition.state:
        if name := landings(definition).get(f"{entry}_next"):
            part = getattr(setting.m, name)
            is_function = definition.parts[name].kind == "function"
            sets = describe(part, dimension(setting, name)).domain() if is_function else [part]
            if sets:
                found[entry] = sets[0] if len(sets) == 1 else parts.Intersection(sets)
    return found


def home_of(definition: Definition, link: Formula) -> tuple[str, str, bool] | None:
    """For x in C or P_C(x) = x, (x, C, False). For P_L(y) = 0, (y, L, True)."""
    if link.kind == "in" and len(link.arguments) == 1 and link.arguments[0].kind == "variable":
        return link.arguments[0].name, link.name, False
    for left, right in (link.arguments, link.arguments[::-1]) if link.kind == "=" else ():
        name = left.kind.removeprefix("P_")
        if name in definition.parts and name != left.kind and left.arguments[0].kind == "variable":
            is_complement = definition.parts[name].kind == "subspace" and right == constant(0)
            if is_complement or right == left.arguments[0]:
                return left.arguments[0].name, name, is_complement
    return None


def _invariant_sets(setting: Setting, entry: str) -> Iterator[Set]:
    for link in setting.m.definition.invariant:
        if (home := home_of(setting.m.definition, link)) and home[0] == entry:
            part = getattr(setting.m, home[1])
            yield Complement(part) if home[2] else part


def homes(setting: Setting) -> dict[str, Set]:
    """For the entries of the state that the invariant keeps in a set."""
    found = {entry: list(_invariant_sets(setting, entry)) for entry in setting.m.state}
    return {
        entry: sets[0] if len(sets) == 1 else parts.Intersection(sets)
        for entry, sets in found.items()
        if sets
    }
