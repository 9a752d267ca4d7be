"""The names that a method declares, and those that are derived from them."""

import keyword
import re

from refimpl.formulas.grammar import KEYWORDS
from refimpl.formulas.notation import in_ascii
from refimpl.formulas.parser import FUNCTIONS
from refimpl.formulas.vocabulary import BUILT_IN, NUMBER, Signature, Vocabulary
from refimpl.methods.definition import part_labels
from refimpl.methods.entries import Entry

# For each kind of part, what a formula may call, and what may follow `in`. # is the part's name.
CALLS = {
    "operator": ("#(v)", "J_#(v, t)"),
    "function": ("#(v)", "grad_#(v)", "prox_#(v, t)", "prox_conj_#(v, t)"),
    "set": ("P_#(v)",),
    "matrix": ("#(v)", "#t(v)"),
    "subspace": ("P_#(v)",),
}
_SETS = {
    "operator": ("#(x)",),
    "function": ("sub_#(x)",),
    "set": ("#", "N_#(x)"),
    "matrix": (),
    "subspace": ("#", "N_#(x)"),
}
_RESERVED = (*FUNCTIONS, *BUILT_IN, *KEYWORDS, "pi", "neg", "number", "variable")


class Declarations:
    """Every name in use, with what it is."""

    def __init__(self) -> None:
        self.meanings = dict.fromkeys(_RESERVED, "a word of the formulas")
        self.meanings["k"] = "the index of the step"

    def checked(self, entry: Entry, written: str) -> str:
        """A well-formed name, in plain letters."""
        name = in_ascii(written.strip())
        if not re.fullmatch(r"[^\W\d_]\w{0,39}", name) or not name.isidentifier():
            entry.fail(f"{written[:40]!r} is no name; use a letter, then letters or underscores")
        if name[-1].isdigit():
            entry.fail(
                f"the name {name} ends in a digit, which would read as a start (x0) or as a "
                f"column of a trace (x1); use letters, as in {name.rstrip('0123456789_')}_a"
            )
        if name.endswith("_"):
            entry.fail(f"the name {name} ends in an underscore; remove it")
        return name

    def declare(self, entry: Entry, written: str, meaning: str, may_be_next: bool = False) -> str:
        name = self.checked(entry, written)
        if name.endswith("_star") or (name.endswith("_next") and not may_be_next):
            entry.fail(f"names that end in {name[-5:]} are derived from others; rename {name}")
        self.derive(entry, name, meaning)
        return name

    def derive(self, entry: Entry, name: str, meaning: str) -> None:
        if name in self.meanings:
            entry.fail(
                f"{name} cannot be {meaning}, as it is already {self.meanings[name]}; "
                "choose another name"
            )
        self.meanings[name] = meaning

    def declare_part(self, entry: Entry, written: str, kind: str) -> str:
        name = self.declare(entry, written, described(kind))
        if keyword.iskeyword(name):
            entry.fail(f"{name} is a word of Python, and cannot name a part; choose another name")
        for form in {*CALLS[kind], *_SETS[kind]}:
            if (derived := _head(form, name)) != name:
                self.derive(entry, derived, f"a name that comes with the {kind} {name}")
        return name


def described(kind: str) -> str:
    return f"{'an' if kind == 'operator' else 'a'} {kind}"


def _head(form: str, name: str) -> str:
    return form.partition("(")[0].replace("#", name)


def add_part(vocabulary: Vocabulary, name: str, kind: str) -> None:
    """Let formulas use a part, and say what to write for the forms that it lacks."""
    domain, image = part_labels(name, kind)
    for form in CALLS[kind]:
        argument, result = (image, domain) if form == "#t(v)" else (domain, image)
        is_value = kind == "function" and form == "#(v)"
        arguments = (argument, NUMBER) if "," in form else (argument,)
        vocabulary.calls[_head(form, name)] = Signature(arguments, NUMBER if is_value else result)
    for form in _SETS[kind]:
        vocabulary.sets[_head(form, name)] = (domain,) * (2 if "(" in form else 1)
    if kind == "matrix":
        vocabulary.matrices.append(name)
    allowed = ", ".join(form.replace("#", name) for form in CALLS[kind])
    for forms in (*CALLS.values(), *_SETS.values()):
        for form in forms:
            wrong, advice = _head(form, name), f"{name} is {described(kind)}, so write {allowed}"
            if wrong not in vocabulary.calls and wrong != name:
                advice = f"there is no {wrong}(...) to compute: {advice}"
            vocabulary.hints.setdefault(wrong, advice)
