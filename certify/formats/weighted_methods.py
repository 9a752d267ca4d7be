"""Refuse a method file whose theorem has no meaning in a scenario tree's inner product."""

from collections.abc import Mapping
from typing import Any

from certify.analysis.scenarios import keeps_apart
from certify.arithmetic.exact import rigorous_in_scope
from certify.engine.problem import realise
from certify.formats.values import Value


def check_weights(
    table: Value, definition: Any, parts: Mapping[str, Any], sizes: list[int]
) -> None:
    """`sizes` are those of the state's vectors."""
    names = [name for name, part in definition.parts.items() if part.kind == "subspace"]
    with rigorous_in_scope():
        weighted = [(name, L) for name in names if (L := realise(parts[name])).is_weighted]
        for key, L in weighted:
            because = f"the probabilities of {key} weight every inner product, so "
            if len(set(sizes)) > 1:
                table.fail(because + "the state's vectors must have one size")
            for name, part in definition.parts.items():
                if name != key and part.kind not in ("operator", "set"):
                    table.fail(because + f"{name} cannot be a {part.kind}; make it an operator")
                is_elicited = all(id.startswith("elicited") for id in part.assumptions)
                if name == key or (part.kind == "operator" and is_elicited):
                    continue
                if not keeps_apart(realise(parts[name]), sizes[0], L):
                    table.fail(
                        because + f"{name} must act on each scenario by itself, as `blocks` do"
                    )
