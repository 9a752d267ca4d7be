"""Make the standard streams safe to write to, whatever their encoding and even if closed."""

import codecs
import io
import os
import sys
import unicodedata
from typing import TextIO

_ASCII = {
    "−": "-", "–": "-", "─": "-", "·": "*", "×": "*", "≥": ">=", "≤": "<=", "≠": "!=", "≈": "~",
    "≡": "==", "‖": "||", "⟨": "<", "⟩": ">", "∈": "in", "⊂": "subset of", "∩": "cap", "∂": "d",
    "∇": "grad", "∞": "inf", "→": "->", "↦": "->", "⊥": "_perp", "′": "'", "⋆": "*", "Σ": "sum ",
    "…": "...",
    "λ": "lambda", "⁺": "^+", "ȳ": "y_bar", "\u0302": "_hat", "\u0304": "_bar", "✓": "+", "✗": "x",
}  # fmt: skip
_SCRIPTS = {"<super>": "^", "<sub>": "_"}


def _in_ascii(character: str) -> str:
    """A formula whose signs have all become "?" would tell nothing."""
    if character in _ASCII:
        return _ASCII[character]
    name = unicodedata.name(character, "").split()
    if name[:1] == ["GREEK"]:
        return name[-1].title() if "CAPITAL" in name else name[-1].lower()
    mark = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0], "")
    base = unicodedata.normalize("NFKD", character)[0]
    return mark + (base if base.isascii() else _ASCII.get(base, "?"))


def _transliterate(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def prepare_streams() -> None:
    codecs.register_error("fejer", _transliterate)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="fejer")


def abandon(stream: TextIO) -> None:
    """After a failed write. Python would otherwise try the rest again on exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
