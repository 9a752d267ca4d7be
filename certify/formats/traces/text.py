"""Delimited text: CSV and its relatives."""

from __future__ import annotations

import gzip
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from certify.errors import BadInput
from certify.formats.files import encoding_of
from certify.formats.traces.dialects import (
    Dialect,
    likely_dialects,
    require_clear_commas,
    require_one_mark,
)
from certify.formats.traces.grid import MAX_TEXT_BYTES, Grid, doubles, require_size
from certify.formats.traces.names import may_name_a_column, names_a_state
from certify.formats.traces.numerals import is_number

GZIP_MARK = b"\x1f\x8b"
_BLOCK = 2_000  # lines that numpy reads at once
_MAX_TITLE_LINES = 1_000
_MAX_LINE = 20_000_000
_SPREADSHEET_ERROR = r"(?:(?i:n/a|num!)|[A-Z/0]{3,6}[!?])"  # after its #, as in #DIV/0!
_COMMENT = re.compile(rf"#+(?!{_SPREADSHEET_ERROR})|%+|//+|!|```")
_TRAILING_COMMENT = re.compile(rf"\s#(?!{_SPREADSHEET_ERROR})|\s%\s")
_FILLING = ' \t,;|"\u00a0\x1a'
_BRACKETS = str.maketrans("[]", "  ")
_WORD_BREAK = re.compile(r"[\s,;|\"'\[\]]+")


def read_lines(path: Path) -> list[str]:
    """Of a text file, which may be compressed with gzip."""
    with path.open("rb") as file:
        opener: Any = gzip.open if file.read(2) == GZIP_MARK else open
    with opener(path, "rb") as file:
        head, size = file.read(4), file.seek(MAX_TEXT_BYTES)
        if size == MAX_TEXT_BYTES and file.read(1):
            raise BadInput(
                f"the file is above the limit of {MAX_TEXT_BYTES // 10**6} MB for text; "
                "save it as .npy, which is read piece by piece"
            )
    for encoding in (encoding_of(head), "cp1252"):
        with suppress(UnicodeError), opener(path, "rt", encoding=encoding) as text:
            lines = [line.rstrip("\n") for line in text]
            if not any("\0" in line for line in lines[:100]):
                return lines
    raise BadInput("this is not text, .npy, .npz or .mat; save the trace as CSV in UTF-8")


@dataclass(frozen=True)
class Cells(Sequence):
    """The entries of each line, split only when asked for."""

    lines: list[str]
    dialect: Dialect
    width: int

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, i: Any) -> Any:
        if isinstance(i, slice):
            return replace(self, lines=self.lines[i])
        return self.dialect.cells(self.lines[i])[: self.width]


def readings(lines: list[str], decimal: str | None) -> list[Grid]:
    """One grid, or two if a comma may be either the separator or the decimal mark."""
    numbers, body, above = _sorted_lines(lines)
    sample = body[:: len(body) // 200 + 1]
    dialects = likely_dialects(sample, decimal)
    grids, errors = [], []
    for dialect in dialects:
        try:
            grids.append(_grid(body, numbers, above, dialect, is_told=decimal is not None))
        except BadInput as error:
            errors.append(error)
    if not grids:
        raise errors[0]
    return grids


def _sorted_lines(lines: list[str]) -> tuple[list[int], list[str], list[tuple[int, str, bool]]]:
    """The lines of data with their numbers, and those above them, marked if they are comments."""
    numbers, body, above, titles = [], list[str](), [], 0
    for number, line in enumerate(lines, 1):
        if len(line) > _MAX_LINE:
            raise BadInput(
                f"line {number} is above the limit of {_MAX_LINE:,} characters; use .npy"
            )
        start = line[:200].lstrip(_FILLING + "\ufeff")
        if not start and not line.strip(_FILLING):
            continue
        if mark := _COMMENT.match(start):
            if body and start.startswith("# name: "):
                raise BadInput(
                    f"line {number} begins a second variable of Octave's, but the types are "
                    "missing; save the file again, with -v7"
                )
            if not body:
                above.append((number, line.replace(mark[0], "", 1), True))
            continue
        if ("#" in line or "%" in line) and (mark := _TRAILING_COMMENT.search(line)):
            line = line[: mark.start()]
        if body or _holds_data(line) or _is_labelled_row(line, above):
            if "[" in line or "]" in line:
                line = line.translate(_BRACKETS).strip().rstrip(",;")
            if line.strip():
                numbers.append(number)
                body.append(line)
        elif not start.lower().startswith("sep="):
            above.append((number, line, False))
            if (titles := titles + 1) > _MAX_TITLE_LINES:
                raise BadInput(f"there are no numbers up to line {number}; begin comments with #")
    if not body:
        raise BadInput("the file holds no numbers; write one state a line, the start first")
    return numbers, body, [each for each in above[:-10] if not each[2]] + above[-10:]


def _holds_data(line: str) -> bool:
    """A line with a slip in it is still data, so that it is never skipped as a title."""
    words = [word for word in _WORD_BREAK.split(line[:2_000]) if word]
    numeric = [is_number(word) or bool(re.match(r"[-+−]?\.?\d", word)) for word in words]
    is_labelled = len(words) > 1 and names_a_state(words[0]) and all(numeric[1:])
    mostly = 2 * sum(map(is_number, words)) > len(words)
    return bool(words) and (all(numeric) or is_labelled or mostly)


def _is_labelled_row(line: str, above: list[tuple[int, str, bool]]) -> bool:
    """Labels and a number, right below a header, as in "a","b",1.5."""
    if not above or above[-1][2] or not (separator := re.search(r'[,;\t]|(?<=") ', line)):
        return False
    dialect = Dialect(separator[0].strip(" ") or None)
    cells, names = dialect.split(line), dialect.split(above[-1][1])
    if len(cells) - len(names) not in (0, 1) or any(map(is_number, names)):
        return False
    unquoted = dialect.split(re.sub(r'"[^"]*"', "label", line))
    return any(is_number(cell.replace(",", ".")) for cell in unquoted)


def _grid(
    body: list[str],
    numbers: list[int],
    above: list[tuple[int, str, bool]],
    dialect: Dialect,
    is_told: bool,
) -> Grid:
    if dialect.separator != ";" and body[0].rstrip().endswith(";"):
        body = [line.rstrip().removesuffix(";") for line in body]
    if dialect.decimal == ",":
        require_one_mark(body, numbers, dialect)
        if not is_told:
            require_clear_commas(body, numbers, dialect)
    width = _width(dialect.split(body[0]), above, dialect)
    require_size((len(body), width))
    header, notes = _header(above, dialect, width, _has_row_labels(body, dialect))
    if header is None and width > 1 and _begin_with_quotes(body):
        header = ["", *(f"V{j}" for j in range(1, width))]  # R's row names, with col.names=FALSE
    values = np.empty((len(body), width))
    for start in range(0, len(body), _BLOCK):
        rows = slice(start, start + _BLOCK)
        block = _quickly(body[rows], dialect, width)
        if block is None:
            numbered = zip(body[rows], numbers[rows], strict=True)
            body[rows] = [_in_full(*line, dialect, width, header) for line in numbered]
            block = np.array([doubles(dialect.cells(line)[:width]) for line in body[rows]])
        values[rows] = block
    if dialect.decimal == ",":
        notes.append("Commas are read as decimal marks.")
    cells = Cells(body, dialect, width)
    return Grid(values, cells, header, numbers, tuple(notes))


def _has_row_labels(body: list[str], dialect: Dialect) -> bool:
    """Whether the lines begin with words, with quoted numbers, or with 1, 2, 3 and so on."""
    firsts = [dialect.cells(line)[0].strip() for line in body[:20]]
    counts = len(firsts) > 1 and firsts == [str(i + 1) for i in range(len(firsts))]
    return _begin_with_quotes(body) or counts or not any(map(is_number, firsts))


def _begin_with_quotes(body: list[str]) -> bool:
    """Whether the first entry of each line, and no other, is quoted."""
    return all(re.fullmatch(r'\s*"[^",]*"[^"]*', line) for line in body[:20])


def _width(first: list[str], above: list[tuple[int, str, bool]], dialect: Dialect) -> int:
    """Blanks at the end of the first line count only if they have names."""
    named = max((_filled(dialect.split(line)) for _, line, _ in above), default=0)
    return max(1, _filled(first), min(named, len(first)))


def _filled(cells: list[str]) -> int:
    return max((j + 1 for j, cell in enumerate(cells) if cell.strip()), default=0)


def _quickly(lines: list[str], dialect: Dialect, width: int) -> np.ndarray | None:
    if dialect.decimal == ",":
        if dialect.separator == ",":
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        with warnings.catch_warnings(action="ignore"):
            lines = [line.rstrip(" " + (dialect.separator or "")) for line in lines]
            block = np.loadtxt(lines, delimiter=dialect.separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return block if block.shape == (len(lines), width) else None


def _in_full(line: str, number: int, dialect: Dialect, width: int, header: list[str] | None) -> str:
    """The line, with blanks for the named columns that it leaves out at its end."""
    cells = dialect.split(line)
    if len(cells) < width and header:
        line += ((dialect.separator or " ") + '""') * (width - len(cells))
        cells = dialect.split(line)
    if len(cells) < width or any(cell.strip() for cell in cells[width:]):
        raise BadInput(
            f"line {number} has {len(cells)} entries, but the first line of numbers has {width}; "
            "complete it, or begin it with # if it is a comment"
        )
    return line


def _header(
    above: list[tuple[int, str, bool]], dialect: Dialect, width: int, is_labelled: bool
) -> tuple[list[str] | None, list[str]]:
    """The names of the columns. np.savetxt writes them as a comment."""
    plain = [(number, line) for number, line, is_comment in above if not is_comment]
    named = [
        (number, line)
        for number, line, is_comment in above
        if _is_header(
            _names(line, dialect, width, is_labelled and not is_comment), width, is_comment
        )
    ]
    chosen, line = ([each for each in named if each in plain] or named or plain or [(0, "")])[-1]
    names = _names(line, dialect, width, is_labelled and bool(line))
    if not named and len(names) != width:
        chosen = 0  # a title
    elif len(names) != width:
        raise BadInput(
            f"line {chosen} names {len(names)} columns, but the first line of numbers has {width}; "
            "correct it, or pass --decimal , if commas are decimal marks"
        )
    for number, skipped in plain:
        words = _WORD_BREAK.split(skipped.strip())
        is_title = number < chosen or not any(map(is_number, words))
        if number != chosen and not is_title and len(dialect.split(skipped)) == width:
            raise BadInput(f"line {number} mixes words and numbers; correct it, or begin it with #")
        if number == chosen and not named and any(map(is_number, names)):
            raise BadInput(f"line {number} mixes words and numbers; correct it, or begin it with #")
    notes = [f"Line {number} is skipped as a title." for number, _ in plain[:5] if number != chosen]
    return (names if chosen else None), notes


def _is_header(names: list[str], width: int, is_comment: bool) -> bool:
    if len(names) > 2 * width + 1_000:
        return False
    if not any(map(may_name_a_column, names)) or any(map(is_number, names)):
        return False
    if is_comment:  # prose may mention x, too
        return len(names) == width and not any(name.strip().endswith((":", "=")) for name in names)
    return len(names) == width or (
        all(len(name.split()) <= 1 for name in names)
        and (2 * sum(map(names_a_state, names)) > len(names))
    )


def _names(line: str, dialect: Dialect, width: int, is_labelled: bool) -> list[str]:
    names = dialect.split(line.strip(" ") if dialect.separator != "\t" else line)
    if (len(names) == 1 and width > 1) or (dialect.separator is None and "," in line):
        names = [name for name in re.split(r"[\s,;|\"]+", line) if name]
    while len(names) > width and not names[-1].strip():
        names.pop()
    if len(names) == width - 1 and ('"' in line or is_labelled):
        names.insert(0, "")  # R gives the row names no heading
    return names
