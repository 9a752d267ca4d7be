"""The names and the functions that a step offers to a formula."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple, get_type_hints

from certify.engine.algorithm import Algorithm
from certify.engine.claim import Missing
from certify.engine.context import Context, Setting, shared
from refimpl.arithmetic import entries, number
from refimpl.formulas.notation import symbol
from refimpl.formulas.vocabulary import NUMBER, Signature, Vocabulary
from refimpl.methods import Definition
from refimpl.methods.calls import calls_of
from refimpl.methods.names import add_part
from refimpl.methods.sizes import Sizes

SCALAR, VECTOR = "a number", "a vector"
_SPACE = "vectors"  # an algorithm that is written in Python does not declare its spaces
_KINDS = {"monotone": "operator"} | {
    kind: kind for kind in ("operator", "function", "set", "subspace", "matrix")
}


class Quantity(NamedTuple):
    kind: str
    symbol: str
    value: Callable[[Context], Any]


def definition_of(algorithm: Algorithm) -> Definition | None:
    """The method file, or None for an algorithm that is written in Python."""
    return getattr(algorithm.method, "definition", None)


def quantities(algorithm: Algorithm) -> dict[str, Quantity]:
    """The step's points, the solution, the start, the parameters and the constants."""
    found: dict[str, Quantity] = {}
    method, definition = algorithm.method, definition_of(algorithm)

    def offer(name: str, kind: str, value: Callable[[Context], Any]) -> None:
        found.setdefault(name, Quantity(kind, symbol(name, bool(algorithm.linkage)), value))

    def offer_entry(name: str, is_number: bool, held: Callable[[Context], Any]) -> None:
        if is_number:
            offer(name, SCALAR, lambda c: entries(held(c))[0])
        else:
            offer(name, VECTOR, held)

    record = get_type_hints(method.step)["return"]
    for name, annotation in record.__annotations__.items():
        declared = getattr(annotation, "__forward_arg__", annotation)
        if kind := {"Vector": VECTOR, "Scalar": SCALAR}.get(declared):
            offer(name, kind, partial(_recorded, name))
    for i, name in enumerate(definition.starred if definition else algorithm.solution_names):
        is_number = definition.is_number(f"{name}_star") if definition else name in method.numbers
        offer_entry(f"{name}_star", is_number, partial(lambda i, c: c.solution[i], i))
    for i, name in enumerate(method.state):
        offer_entry(f"{name}0", name in method.numbers, partial(lambda i, c: c.setting.start[i], i))
    for field in fields(method):
        if field.type == "Parameter":
            for suffix, ahead in (("", 0), ("_next", 1)):
                value = partial(Context.parameter, name=field.name, ahead=ahead)
                offer(field.name.rstrip("_") + suffix, SCALAR, value)
    for name in algorithm.constants:
        offer(name, SCALAR, partial(Context.constant, name=name))
    offer("k", SCALAR, lambda c: number(c.k))
    return found


def _recorded(name: str, c: Context) -> Any:
    if getattr(c.s, name) is None:
        raise Missing(f"step {c.k} of this method does not compute {name}")
    return getattr(c.s, name)


def _kinds(algorithm: Algorithm) -> dict[str, str]:
    declared = {key: kind.partition(":")[0] for key, kind in algorithm.parts.items()}
    return {key: _KINDS[kind] for key, kind in declared.items() if kind in _KINDS}


def _bifunctions(algorithm: Algorithm) -> list[str]:
    return [key for key, kind in algorithm.parts.items() if kind == "bifunction"]


def vocabulary_of(algorithm: Algorithm) -> Vocabulary:
    """What a claim about this algorithm may use."""
    if definition := definition_of(algorithm):
        return definition.vocabulary
    offered = quantities(algorithm).items()
    names = {name: NUMBER if own.kind == SCALAR else _SPACE for name, own in offered}
    vocabulary = Vocabulary(names, any_case=True)
    for key, kind in _kinds(algorithm).items():
        add_part(vocabulary, key, kind)
    for key in _bifunctions(algorithm):
        vocabulary.calls[key] = Signature((_SPACE, _SPACE), NUMBER)
    if algorithm.linkage:
        vocabulary.calls["P"] = vocabulary.calls[f"P_{algorithm.linkage}"]
    return vocabulary


def part_calls(setting: Setting) -> dict[str, Callable[..., Any]]:
    """The functions of `vocabulary_of`."""
    algorithm, m = setting.algorithm, setting.m
    if definition_of(algorithm):
        return m.part_calls()
    calls = calls_of(_kinds(algorithm), vars(m))
    calls |= {key: getattr(m, key) for key in _bifunctions(algorithm)}
    return calls | ({"P": calls[f"P_{algorithm.linkage}"]} if algorithm.linkage else {})


def argument_size(setting: Setting, call: str) -> int | None:
    """The length of the vectors that a part's function takes, in an algorithm written in Python."""
    algorithm, sizes = setting.algorithm, setting.problem.sizes
    for key, declared in algorithm.parts.items():
        if declared.startswith("matrix") and call in (key, f"{key}t"):
            return getattr(setting.m, key).shape[call == key]
        if call.rpartition("_")[2] == key or (call == "P" and key == algorithm.linkage):
            if ":" not in declared:
                return setting.n
            return sizes[1] if len(sizes) == 2 else setting.m.A.shape[0]
    return None


@shared
def sizes_of(setting: Setting) -> Sizes:
    """The dimensions of a method file's spaces."""
    m = setting.m
    sizes = Sizes(m.definition)
    for name, size in zip(m.state, setting.problem.sizes, strict=True):
        if name not in m.numbers:
            sizes.fix_vector(name, size)
    for name in m.definition.vocabulary.matrices:
        sizes.fix_matrix(name, getattr(m, name).shape)
    return sizes


@shared
def dimension(setting: Setting, part: str) -> int:
    return sizes_of(setting).settled(setting.m.definition.part_spaces(part)[0])


def starred_sizes(setting: Setting) -> tuple[int, ...]:
    """Of each entry of a method file's solution. A number has size 1."""
    definition = setting.m.definition
    spaces = (definition.space(f"{name}_star") for name in definition.starred)
    return tuple(sizes_of(setting).settled(space) if space else 1 for space in spaces)
