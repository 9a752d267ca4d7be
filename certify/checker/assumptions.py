"""All the mathematics that the checker takes on trust, as formulas.

A sample of a part is a point a with a value Ua there: the value of an operator, a subgradient of
a function, or a normal of a set. fa is a function's value, and c the assumption's constant.
"""

from .signs import NONNEGATIVE, POSITIVE
from .syntax import Tree

# A call with arguments v and t returns some p. These are the point and the value of its sample.
CALLS = {
    ("operator", "{}", 1): ("v", "p"),
    ("operator", "J_{}", 2): ("p", "(v - p)/t"),
    ("operator", "solve_{}", 2): ("p", "(v - p)/t"),  # as J, but t may be negative
    ("operator", "relax_{}", 2): ("v", "v + (p - v)/t"),
    ("operator", "decouple_{}", 2): ("(1 - t)*p + t*v", "p"),
    ("function", "grad_{}", 1): ("v", "p"),
    ("function", "prox_{}", 2): ("p", "(v - p)/t"),
    ("function", "prox_{}", 3): ("p", "Kt(v - K(p))/t"),
    ("function", "prox_conj_{}", 2): ("(v - p)/t", "p"),
    ("set", "P_{}", 1): ("p", "v - p"),
}

# What holds between any two samples of an operator. P projects on the method's subspace.
OPERATORS = {
    "monotone": "dot(Ua - Ub, a - b) >= 0",
    "strongly-monotone": "dot(Ua - Ub, a - b) >= c*sq(a - b)",
    "cocoercive": "dot(Ua - Ub, a - b) >= c*sq(Ua - Ub)",
    "lipschitz": "c^2*sq(a - b) >= sq(Ua - Ub)",
    "nonexpansive": "sq(a - b) >= sq(Ua - Ub)",
    "firmly-nonexpansive": "dot(Ua - Ub, a - b) >= sq(Ua - Ub)",
    "strict-pseudocontraction": "sq(a - b) + c*sq(a - Ua - (b - Ub)) >= sq(Ua - Ub)",
    "elicited-monotone": "dot(Ua - Ub, a - b) + c*sq(a - b - P(a - b)) >= 0",
    "elicited-firm": "dot(Ua - Ub, a - b) >= sq(Ua - Ub) - c*sq(Ua - Ub - P(Ua - Ub))",
    "elicited-pseudo": "sq(a - b) + c*sq(a - b - P(a - b)) >= dot(Ua - Ub, a - b)",
}
# What holds between any sample and one that is a fixed point, Ub = b.
TOWARDS_FIXED_POINTS = {
    "cutter": "sq(a - b) - sq(Ua - a) >= sq(Ua - b)",
    "sqne": "sq(a - b) - c*sq(Ua - a) >= sq(Ua - b)",
}
NORMAL_CONE = "0 >= dot(Ub, a - b)"

# By the properties that a function must have. L is the constant of `smooth`, and mu that of
# `strongly-convex`. Those that use both gradients are from Taylor, Hendrickx and Glineur,
# "Smooth strongly convex interpolation and exact worst-case performance of first-order methods".
FUNCTIONS = {
    "convex": ({"convex"}, "fa >= fb + dot(Ub, a - b)"),
    "strongly-convex": ({"strongly-convex"}, "fa >= fb + dot(Ub, a - b) + mu/2*sq(a - b)"),
    "smooth": ({"smooth"}, "fb + dot(Ub, a - b) + L/2*sq(a - b) >= fa"),
    "smooth, by both gradients": (
        {"smooth"},
        "fa >= fb + dot(Ua + Ub, a - b)/2 + sq(Ua - Ub)/(4*L) - L/4*sq(a - b)",
    ),
    "convex and smooth": ({"convex", "smooth"}, "fa >= fb + dot(Ub, a - b) + sq(Ua - Ub)/(2*L)"),
    "strongly-convex and smooth": (
        {"strongly-convex", "smooth"},
        "(L - mu)*(fa - fb - dot(Ub, a - b) - mu/2*sq(a - b)) >= sq(Ua - Ub - mu*(a - b))/2",
    ),
}

# What holds for any vectors _u and _v. K is a matrix or its transpose.
MATRICES = {"norm": "c^2*sq(_v) >= sq(K(_v))", "squared-norm": "c*sq(_v) >= sq(K(_v))"}
SQUARE, CONSTANT, CAUCHY_SCHWARZ = "a square", "a sign", "the Cauchy-Schwarz inequality"
ALWAYS = {
    SQUARE: "sq(_v) >= 0",
    CONSTANT: "1 > 0",
    CAUCHY_SCHWARZ: "sqrt(sq(_u)*sq(_v)) >= dot(_u, _v)",
}

CONSTANT_SIGNS = dict.fromkeys(("lipschitz", "smooth", "cocoercive"), POSITIVE) | dict.fromkeys(
    ("norm", "squared-norm", "strongly-monotone", "strongly-convex"), NONNEGATIVE
)
# In a space that is not {0}, a part that has both has a first constant at least its second.
ORDERED_CONSTANTS = (("smooth", "strongly-convex"), ("lipschitz", "strongly-monotone"))


def properties(assumed: dict[str, Tree | None]) -> set[str]:
    return set(assumed) | ({"convex"} if "strongly-convex" in assumed else set())


def two_point_inequalities(kind: str, assumed: dict[str, Tree | None]) -> dict[str, str]:
    """By the name of the property."""
    if kind == "function":
        has = properties(assumed)
        return {name: formula for name, (needs, formula) in FUNCTIONS.items() if needs <= has}
    if kind == "operator":
        known = OPERATORS | TOWARDS_FIXED_POINTS
        return {name: known[name] for name in assumed if name in known}
    return {"convex": NORMAL_CONE} if kind == "set" else {}
