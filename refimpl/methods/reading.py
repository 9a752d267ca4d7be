"""Read a [method] table into a Definition."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from refimpl.formulas import Formula, parse
from refimpl.formulas.evaluation import LocalFunction
from refimpl.formulas.notation import in_ascii
from refimpl.formulas.tree import conjuncts, variable
from refimpl.formulas.vocabulary import NUMBER, Vocabulary
from refimpl.methods.claims import read_assertion, read_claims
from refimpl.methods.definition import Definition, Line, Part
from refimpl.methods.entries import MAX_ITEMS, Entry, suggestion
from refimpl.methods.inference import Usage, infer
from refimpl.methods.names import CALLS, Declarations, add_part, described

REQUIRED = ("parts", "state", "step")
OPTIONAL = (
    "name", "title", "source", "parameters", "start", "result", "invariant", "solution", "require",
    "claims",
)  # fmt: skip
# What a theorem may assume of each kind of part, and whether that has a constant.
ASSUMPTIONS: dict[str, dict[str, bool]] = {
    "operator": dict.fromkeys(("monotone", "nonexpansive", "firmly-nonexpansive", "cutter"), False)
    | {"approximately-shrinking": False}
    | dict.fromkeys(("lipschitz", "strongly-monotone", "cocoercive", "sqne"), True)
    | dict.fromkeys(("strict-pseudocontraction", "linearly-shrinking"), True)
    | dict.fromkeys(("elicited-monotone", "elicited-firm", "elicited-pseudo"), True),
    "function": {"convex": False, "strongly-convex": True, "smooth": True},
    "set": {},
    "matrix": {"norm": True},
    "subspace": {},
}
HYPOTHESES = ("parameters", "state", "solution", "constants", "maximal", "minimiser")
_ASSIGNMENT = re.compile(r"([^\s=()<>!:]+)\s*(?:\(([^()=]*)\))?\s*:?=(?!=)(.*)", re.DOTALL)


def read_definition(table: Any, name: str = "") -> Definition:
    """Raises MethodError, with the place and the fix."""
    return _Reader(Entry(table, "method").table(REQUIRED, OPTIONAL)).definition(table, name)


class _Reader:
    def __init__(self, keys: dict[str, Entry]) -> None:
        self.keys, self.declared, self.vocabulary = keys, Declarations(), Vocabulary()
        self.owners: dict[str, str] = {}
        self.usages: list[Usage] = []
        self.constants: list[str] = []

    def listed(self, key: str) -> list[Entry]:
        return self.keys[key].items() if key in self.keys else []

    def words(self, key: str) -> str:
        return self.keys[key].text() if key in self.keys else ""

    def definition(self, table: Mapping[str, Any], name: str) -> Definition:
        names = self.vocabulary.names
        state, parameters = self.state(), self.parameters()
        parts = self.parts(parameters)
        fixed = [*parameters, *self.constants]
        names |= dict.fromkeys([*fixed, "k", *(f"{p}_next" for p in parameters)], NUMBER)
        starred, starts = self.starred(state), [f"{entry}0" for entry in state]
        stars = [f"{entry}_star" for entry in starred]
        start = self.start(state, [*fixed, "k"])
        step = self.step(state)
        names |= dict.fromkeys(stars, NUMBER)
        invariant = self.assertions("invariant", [*state, *fixed, "k", *starts, *stars])
        solution = self.assertions("solution", [*stars, *fixed, *starts])
        require = self.assertions("require", fixed)
        self.vocabulary, _, squares = infer(self.vocabulary, self.owners, self.usages)
        for entry in {*state, *(line.name for line in step)} - {*starred}:
            advice = f"{entry}_star is not defined; say what it solves, in method.solution"
            self.vocabulary.hints[f"{entry}_star"] = advice
        claims = self.keys.get("claims") or Entry([], "method.claims")
        taken = {"step", *HYPOTHESES, *(id for part in parts.values() for id in part.assumptions)}
        return Definition(
            self.name() or name or "method",
            table,
            self.words("title"),
            self.words("source"),
            parts,
            parameters,
            tuple(self.constants),
            state,
            start,
            step,
            self.result(state, step),
            invariant,
            solution,
            require,
            starred,
            read_claims(claims, self.vocabulary, taken),
            self.vocabulary,
            squares,
        )

    def name(self) -> str:
        if (name := self.words("name")) and not re.fullmatch(r"\w[\w.-]{0,59}", name):
            self.keys["name"].fail("a name has up to 60 letters, digits and hyphens, and no spaces")
        return name

    def state(self) -> tuple[str, ...]:
        names = []
        for entry in self.listed("state"):
            names.append(
                name := self.declared.declare(entry, entry.text(), "an entry of the state")
            )
            self.owners |= dict.fromkeys((name, f"{name}0", f"{name}_next"), name)
        if not names:
            self.keys["state"].fail('the state is empty; name its entries, as in ["x"]')
        self.vocabulary.names |= dict.fromkeys([*names, *(f"{name}0" for name in names)], NUMBER)
        return tuple(names)

    def parameters(self) -> tuple[str, ...]:
        if "parameters" in self.keys and isinstance(self.keys["parameters"].raw, Mapping):
            self.keys["parameters"].fail(
                'list only the names, as in ["gamma"]; their values go in [parameters]'
            )
        entries = self.listed("parameters")
        return tuple(self.declared.declare(entry, entry.text(), "a parameter") for entry in entries)

    def parts(self, parameters: Collection[str]) -> dict[str, Part]:
        parts, places = {}, {}
        for written, entry in self.keys["parts"].named('{ A = { is = "operator" } }').items():
            keys = {"is": entry} if isinstance(entry.raw, str) else entry.named('{ is = "set" }')
            if "is" not in keys:
                entry.fail(f'say what it is, as in is = "operator"; or {", ".join([*CALLS][1:])}')
            place = keys.pop("is")
            if (kind := place.text().strip().lower()) not in CALLS:
                place.fail(f"unknown kind of part {place.shown()}; {suggestion(kind, CALLS)}")
            name = self.declared.declare_part(entry, written, kind)
            add_part(self.vocabulary, name, kind)
            assumed = (self.assumption(kind, *pair, parameters) for pair in keys.items())
            parts[name], places[name] = Part(kind, dict(assumed)), entry
        subspaces = [name for name, part in parts.items() if part.kind == "subspace"]
        for name, part in parts.items():
            if any(id.startswith("elicited") for id in part.assumptions):
                if len(subspaces) != 1:
                    places[name].fail("an elicited property needs exactly one subspace as a part")
                self.vocabulary.spaces.join(f"domain of {name}", f"domain of {subspaces[0]}")
        return parts

    def assumption(
        self, kind: str, key: str, entry: Entry, parameters: Collection[str]
    ) -> tuple[str, Formula | None]:
        id, known = key.strip().lower().replace("_", "-"), ASSUMPTIONS[kind]
        if id not in known:
            fix = suggestion(id, known) if known else "it is closed and convex, so remove this"
            entry.fail(f"{key[:40]!r} cannot be assumed of {described(kind)}; {fix}")
        if not known[id]:
            if entry.raw is not True:
                entry.fail(
                    f"expected true, but found {entry.shown()}; leave out what is not assumed"
                )
            return id, None
        if isinstance(entry.raw, bool):
            entry.fail(f'this has a constant; give a number or a name, as in {id} = "L"')
        text = in_ascii(entry.formula_text()).strip()
        if not text.isidentifier():
            with entry.blamed():
                value = parse(text, [*parameters, *self.constants])
            if value.kind != "number" or value.value < 0:
                entry.fail("expected one name, or a fraction or a decimal that is not negative")
            return id, value
        if text not in (*parameters, *self.constants):
            self.constants.append(self.declared.declare(entry, text, "a constant"))
        return id, variable(text)

    def starred(self, state: Collection[str]) -> tuple[str, ...]:
        found: dict[str, None] = {}
        for entry in self.listed("solution"):
            for name in re.findall(r"(?<!\w)([^\W\d]\w*)_star\b", in_ascii(entry.text())):
                found[self.declared.checked(entry, name)] = None
        for name in found:
            self.owners[f"{name}_star"] = name if name in state else f"{name}_star"
            self.vocabulary.hints[f"{name}_star"] = (
                f"{name}_star is the solution, which only claims and invariants may use"
            )
        return (*(name for name in state if name in found), *(n for n in found if n not in state))

    def start(self, state: Collection[str], fixed: Collection[str]) -> dict[str, Formula]:
        entries = self.keys["start"].named('{ y = "x" }') if "start" in self.keys else {}
        entries = {in_ascii(key): entry for key, entry in entries.items()}
        formulas: dict[str, Formula] = {}
        for name, entry in entries.items():
            if name not in state:
                entry.fail(f"{name[:40]} is not an entry of the state; {suggestion(name, state)}")
            known = [own for own in state if own in formulas or own not in entries]
            vocabulary = self.vocabulary.copy([*known, *(f"{own}0" for own in known), *fixed])
            for later in {*state} - {*known}:
                vocabulary.hints[later] = f"{later} has no start yet; set it before this entry"
            with entry.blamed():
                formulas[name] = vocabulary.formula(entry.formula_text())
            self.usages.append(Usage(entry, formulas[name], name))
        return formulas

    def step(self, state: Collection[str]) -> tuple[Line, ...]:
        split = [(entry, *self.assignment(entry, state)) for entry in _lines(self.keys["step"])]
        vocabulary, lines = self.vocabulary, []
        for entry, name, _, _ in split:
            vocabulary.hints[name] = f"{name} is not set until line {entry.line}; move that line up"
        for entry, name, arguments, text in split:
            fix = (
                "write a search with first(m, test)"
                if arguments
                else "give the new value a new name"
            )
            vocabulary.hints[name] = f"{name} cannot use itself (no recursion); {fix}"
            with entry.blamed():
                formula = vocabulary.formula(text, arguments)
            del vocabulary.hints[name]
            lines.append(Line(name, formula, arguments, entry))
            if arguments:
                vocabulary.functions[name] = LocalFunction(arguments, formula)
                vocabulary.sizes[name] = vocabulary.measure(formula)
            else:
                vocabulary.names[name] = NUMBER
                self.usages.append(Usage(entry, formula, name))
        for name in state:
            if f"{name}_next" not in vocabulary.names:
                self.keys["step"].fail(
                    f"no line gives {name}_next, the next value of the state's {name}; "
                    f"add one, as in {name}_next = {name}"
                )
        return tuple(lines)

    def assignment(self, entry: Entry, state: Collection[str]) -> tuple[str, tuple[str, ...], str]:
        match = _ASSIGNMENT.fullmatch(in_ascii(entry.raw).strip())
        if not match:
            entry.fail("expected one assignment, as in y = x - gamma*B(x), or T(s) = x - s*B(x)")
        written, inside, text = match.groups()
        if written in state:
            entry.fail(f"{written} is the state before the step; its new value is {written}_next")
        is_next = self.owners.get(written, "") + "_next" == written and inside is None
        if written.endswith("_next") and written[:-5] not in state:
            entry.fail(
                f"{written[:-5][:40]} is not in the state; add it there, or rename this point"
            )
        name = self.declared.declare(entry, written, f"set by line {entry.line}", is_next)
        pieces = [] if inside is None else inside.split(",")
        arguments = tuple(self.declared.checked(entry, piece) for piece in pieces)
        if len({*arguments}) < len(arguments):
            entry.fail("two arguments have one name; rename one")
        return name, arguments, text

    def assertions(self, key: str, allowed: Collection[str]) -> tuple[Formula, ...]:
        vocabulary, links = self.vocabulary.copy(allowed), list[Formula]()
        vocabulary.functions = {}
        for name in {*self.vocabulary.names, *self.vocabulary.functions} - {*allowed}:
            known = ", ".join(allowed) or "only numbers"
            vocabulary.hints[name] = f"{key} cannot use {name}; it may use {known}"
        for entry in self.listed(key):
            test = read_assertion(entry, vocabulary)
            self.usages.append(Usage(entry, test))
            links += conjuncts(test)
        return tuple(links)

    def result(self, state: tuple[str, ...], step: tuple[Line, ...]) -> str:
        points = [*state, *(line.name for line in step if not line.arguments)]
        vectors = [name for name in points if self.vocabulary.names[name] != NUMBER]
        if not any(name in vectors for name in state):
            self.keys["state"].fail("every entry of the state is a number; one must be a vector")
        name = in_ascii(self.words("result")).strip() or vectors[0]
        if name not in vectors:
            self.keys["result"].fail(f"expected the name of a vector; {suggestion(name, vectors)}")
        return name.removesuffix("_next")


def _lines(step: Entry) -> Iterator[Entry]:
    """A line goes on while a bracket is open, or an operator stands at the break."""
    rows = "\n".join(entry.text() for entry in step.items()).lstrip("\r\n").splitlines()
    joined: list[tuple[int, str]] = []
    for number, row in enumerate(rows, start=1):
        if not (text := row.partition("#")[0].strip().removesuffix(";")):
            continue
        last = joined[-1][1] if joined else ""
        is_open = last.count("(") > last.count(")") or last.endswith((*"+-−*/,=",))
        if last and (is_open or text[0] in "+-−*/") and not _ASSIGNMENT.match(text):
            joined[-1] = joined[-1][0], f"{last}\n{text}"
        else:
            joined.append((number, text))
        if len(joined) > MAX_ITEMS or len(joined[-1][1]) > 10**5:
            step.fail(f"the step is longer than the limit of {MAX_ITEMS} lines")
    return (Entry(text, step.path, number) for number, text in joined)
