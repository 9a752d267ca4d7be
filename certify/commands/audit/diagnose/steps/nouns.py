"""What a user would call a part's work in a step: the gradient, the prox, the projection."""

from typing import Any

_MAPS = ("Q", "S", "T", "U")  # the letters of operators whose fixed points are sought


def forward_noun(key: str, operator: Any) -> str:
    """For an operator's value. One with a symmetric matrix is the gradient of a quadratic."""
    if hasattr(operator, "set") and hasattr(operator, "step"):
        return "projection"
    if hasattr(operator, "step"):
        return "prox" if hasattr(operator, "function") else "resolvent"
    if key in _MAPS:
        return "operator"
    matrix: Any = getattr(operator, "matrix", None)
    if hasattr(matrix, "max"):
        return (
            "gradient" if abs(matrix - matrix.T).max() <= 1e-12 * abs(matrix).max() else "operator"
        )
    if hasattr(operator, "function"):
        return "gradient"
    return "operator" if hasattr(operator, "resolve") else "value"


def backward_noun(action: str, part: Any) -> str:
    if action in ("project", "perp") or hasattr(part, "set"):
        return "projection"
    return "prox" if action == "prox" or hasattr(part, "function") else "resolvent"
