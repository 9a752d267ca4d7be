"""Find a method by its name, its file or its table."""

import os
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from refimpl.methods.definition import Definition
from refimpl.methods.entries import MethodError, suggestion
from refimpl.methods.reading import read_definition
from refimpl.methods.running import FileMethod, method_class

BUNDLED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


@cache
def bundled(name: str) -> Definition:
    return read_definition(tomllib.loads(BUNDLED[name].read_text("utf-8"))["method"], name)


def load_method(source: str | os.PathLike[str] | Mapping[str, Any]) -> type[FileMethod]:
    """The class of a bundled method, of a method file, or of a [method] table as a dict.

    The class takes the method's parts and parameters by name, and `solve` and `iterate` run it.
    A part is one of `refimpl.parts` or a matrix, or else Python functions under the names that
    the step uses, such as `grad_f`, `prox_g`, `J_A`, `P_C`, or `K` and `Kt`. A parameter is a
    number or a function of k. A mistake in the method raises ValueError, with its line.

    >>> from refimpl import parts, solve
    >>> fista = load_method("fista")(grad_f=lambda x: x - 3, g=parts.L1Norm(), gamma=1)
    >>> solve(fista, [0]).x
    array([2.])
    """
    if isinstance(source, Mapping):
        return method_class(read_definition(source.get("method", source)))
    name, path = os.fspath(source), Path(source)
    if name in BUNDLED:
        return method_class(bundled(name))
    if not path.suffix:
        raise MethodError(f"there is no bundled method {name!r}; {suggestion(name, BUNDLED)}")
    text = path.read_text("utf-8-sig")
    try:
        document = tomllib.loads(text)
        if "method" not in document:
            raise MethodError("it has no [method] table")
        return method_class(read_definition(document["method"], path.stem))
    except tomllib.TOMLDecodeError as error:
        raise MethodError(f"{name}: {error}") from None
    except MethodError as error:
        raise MethodError(error.in_file(name, text)) from None
