"""Shorthands for writing problems, and plain `fractions` helpers for expected values."""

from fractions import Fraction

import certify
from certify.arithmetic.exact import Flint
from certify.cli import main
from certify.engine.problem import realise
from certify.formats.files import read_document
from certify.formats.problems import examples

PROBLEMS = [name for name, path in examples().items() if "algorithm" in read_document(path)]
IDENTITY, WHOLE = {"type": "identity"}, {"type": "whole"}


def example(name, **changes):
    """A bundled problem. A table given here is merged into its own, and None removes a key."""
    document = read_document(examples()[name])
    for key, value in changes.items():
        if value is None:
            document.pop(key, None)
        else:
            document[key] = document.get(key, {}) | value if isinstance(value, dict) else value
    return document


def problem(algorithm, parts, parameters, x, y=None, **more):
    start = {"x": x} if y is None else {"x": x, "y": y}
    return {
        "algorithm": algorithm,
        "problem": parts,
        "parameters": parameters,
        "start": start,
    } | more


def affine(matrix, offset=0):
    return {"type": "affine", "matrix": matrix, "offset": offset}


def formula(*components):
    return {"type": "formula", "components": list(components)}


def projection(region):
    return {"type": "projection", "set": region}


def box(lower, upper):
    return {"type": "box", "lower": lower, "upper": upper}


def ball(center, radius):
    return {"type": "ball", "center": center, "radius": radius}


def halfspace(normal, offset):
    return {"type": "halfspace", "normal": normal, "offset": offset}


def span(*vectors):
    return {"type": "span", "vectors": list(vectors)}


def variational(F):
    return {"type": "variational", "F": F}


def fractions(values):
    return [Fraction(value) for value in values]


def ends(real):
    return fractions([real, real] if isinstance(real, str) else real)


def dot(a, b):
    return sum(p * q for p, q in zip(a, b, strict=True))


def minus(a, b):
    return [p - q for p, q in zip(a, b, strict=True)]


def exact_iterates(document, steps):
    states = certify.run(document, steps, "exact").iterates
    return [{name: fractions(values) for name, values in state.items()} for state in states]


def verdicts(document, steps=5, **options):
    return {claim.id: claim.verdict for claim in certify.check(document, steps, **options).claims}


def built(operator, n):
    """The operator of an operator file, in the arithmetic in scope."""
    return realise(certify.load({"operator": operator, "dimension": n}).recipe)


def enclosure_of(operator, x):
    with Flint() as arithmetic:
        image = built(operator, len(x))(arithmetic.vector(fractions(x)))
        return [tuple(map(arithmetic.fraction, arithmetic.bounds(a))) for a in image.entries()]


def value_of(operator, x):
    """The exact value, which must be rational."""
    pairs = enclosure_of(operator, x)
    assert all(low == high for low, high in pairs)
    return [low for low, _ in pairs]


def command(capsys, *arguments):
    """The exit code, standard output and standard error of `fejer`."""
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return (stop.code, *capsys.readouterr())
    raise AssertionError("the command did not exit")
