"""The text that Octave's `save` writes by default: each variable under its name and type."""

import math
import re
from typing import Any

import numpy as np

from certify.errors import BadInput
from certify.formats.traces.grid import doubles, require_size

_KEY = re.compile(r"[#%] (name|type|rows|columns|ndims|nnz|length|elements): ?(.*)")
_MAX_DEPTH = 30


def is_octave_text(lines: list[str]) -> bool:
    keys = [found[1] for line in lines[:6] if (found := _KEY.fullmatch(line))]
    return keys[:2] == ["name", "type"]


def variables(lines: list[str]) -> dict[str, Any]:
    """Arrays, sparse matrices, a dict for a struct and a list for cells. Others are None."""
    source = _Source(lines)
    found = {}
    try:
        while source.peek() == "name":
            name, found[name] = source.variable(0)
    except BadInput:
        raise
    except (ValueError, IndexError, KeyError, TypeError, OverflowError):
        raise BadInput(
            f"line {source.at} is not in Octave's format; save the file again, with -v7"
        ) from None
    return found


class _Source:
    def __init__(self, lines: list[str]) -> None:
        self.lines, self.at = lines, 0

    def peek(self) -> str | None:
        """Pass on to the next variable."""
        while self.at < len(self.lines):
            if (key := _KEY.fullmatch(self.lines[self.at])) and key[1] == "name":
                return "name"
            self.at += 1
        return None

    def variable(self, depth: int) -> tuple[str, Any]:
        if depth > _MAX_DEPTH or not self.peek():
            raise ValueError
        keys, words = self._keys_and_words()
        kind = keys["type"].removeprefix("global ")
        if "ndims" in keys:
            count = int(keys["ndims"])
            shape, words = tuple(map(int, words[:count])), words[count:]
        else:
            shape = int(keys.get("rows", 1)), int(keys.get("columns", 1))
        if kind == "cell":
            cells = [self.variable(depth + 1)[1] for _ in range(math.prod(shape))]
            return keys["name"], cells if len(cells) in shape else None
        if kind in ("scalar struct", "struct", "class"):
            members = range(int(keys["length"]))
            return keys["name"], dict(self.variable(depth + 1) for _ in members)
        if kind == "function handle":  # the values that it captured follow it
            for _ in range(int(keys.get("length", 0))):
                self.variable(depth + 1)
        return keys["name"], _numbers(kind, shape, words, by_columns="ndims" in keys)

    def _keys_and_words(self) -> tuple[dict[str, str], list[str]]:
        """All up to the next name."""
        keys, words = dict[str, str](), list[str]()
        for self.at in range(self.at, len(self.lines) + 1):  # noqa: B020
            line = self.lines[self.at] if self.at < len(self.lines) else "# name: "
            if key := _KEY.fullmatch(line):
                if key[1] == "name" and keys:
                    break
                keys[key[1]] = key[2].strip()
            elif not line.startswith(("#", "%")):
                words += line.split()
        return keys, words


def _numbers(kind: str, shape: tuple[int, ...], words: list[str], by_columns: bool) -> Any:
    if not re.fullmatch(
        r"(float |u?int\d+ |sparse |diagonal |float diagonal )?(matrix|scalar)|(double_)?range",
        kind,
    ):
        return None
    values = np.array(doubles(words), np.float32 if kind.startswith("float") else float)
    if kind.endswith("range"):
        first, last, step = values[:3].tolist()
        require_size([count := int((last - first) / (step or math.inf) + 1 + 1e-9)])
        return first + step * np.arange(count)
    if "sparse" in kind or "diagonal" in kind:
        from scipy.sparse import coo_array

        if "sparse" in kind:
            rows, columns, values = values.reshape(-1, 3).T
            return coo_array((values, (rows.astype(int) - 1, columns.astype(int) - 1)), shape)
        return coo_array((values, (np.arange(len(values)),) * 2), shape)
    return values.reshape(shape, order="F" if by_columns else "C")
