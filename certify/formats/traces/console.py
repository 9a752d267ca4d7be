"""Matrices as R, pandas, Octave and MATLAB print them: labelled, and wrapped to the screen."""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from certify.errors import BadInput
from certify.formats.traces.grid import Found, Grid, of_cells
from certify.formats.traces.numerals import is_decimal, is_number

_LOOKED_AT = 40  # lines, to tell which program printed the file
_NAME = re.compile(r"\s*([A-Za-z_]\w{0,62})\s*=\s*(\S*)\s*")
_COLUMNS = re.compile(r"\s*Columns? (\d{1,9})(?: (?:through|and) \d+)?:?\s*")
_SCALE = re.compile(
    r"\s*(?:1\.0e([+-]\d{1,3}) \*|Common scale factor is 1(?:\.0*)?e([+-]\d{1,3}))\s*"
)
_VECTOR_LINE = re.compile(r"\s*\[(\d{1,9})\](\s+[^\s[].*)")
_LIST_LINE = re.compile(r"\[\[\d+\]\]|\$\S+")
_ONE_LINE = re.compile(r"\s*(?:\w+\s*=\s*)?\[([^][]*;[^][]*)\];?\s*")
Rows = list[list[str]]


def printed(lines: list[str]) -> Found | None:
    """None if the text is not such a printout."""
    head = [line for line in lines[:_LOOKED_AT] if line.strip()]
    if not head:
        return None
    if len(head) == 1 and (literal := _ONE_LINE.fullmatch(head[0])):  # mat2str
        return [of_cells([re.split(r"[\s,]+", row.strip()) for row in literal[1].split(";")])]
    unlisted = [line for line in head if not _LIST_LINE.fullmatch(line.strip())]
    if unlisted and all(map(_VECTOR_LINE.fullmatch, unlisted)):
        return [of_cells(_r_vectors(lines))]
    if all(line.count("[") <= 1 and "," not in line for line in head) and _is_wrapped(head):
        return [of_cells([row.split() for row in re.findall(r"\[([^][]*)\]", " ".join(lines))])]
    if any(map(_is_octave_heading, head)) and all(map(_is_octave_line, head)):
        return _octave(lines)
    table = _aligned(lines) if len(head) > 1 and _is_over(head[0], head[1]) else None
    return [table] if table else None


def _is_wrapped(head: list[str]) -> bool:
    """numpy prints a long vector over several lines, with one pair of brackets."""
    opened = [line for line in head if line.startswith("[")]
    return len(opened) > 1 and opened[0] is head[0] and "]" not in head[0]


def _r_vectors(lines: list[str]) -> Rows:
    """Each line begins with the place of its first entry, so [1] begins a state."""
    rows: Rows = []
    for number, line in enumerate(lines, 1):
        if not line.strip() or _LIST_LINE.fullmatch(line.strip()):
            continue
        found = _VECTOR_LINE.fullmatch(line)
        if found and found[1] == "1":
            rows.append([])
        if not found or not rows or int(found[1]) != len(rows[-1]) + 1:
            raise BadInput(f"line {number} does not continue the vectors above it; remove it")
        rows[-1] += found[2].split()
    return rows


# Octave and MATLAB


def _is_octave_heading(line: str) -> bool:
    name = _NAME.fullmatch(line)
    return bool((name and not name[2]) or _COLUMNS.fullmatch(line) or _SCALE.fullmatch(line))


def _is_octave_line(line: str) -> bool:
    is_row = all(map(is_number, line.split()[:50]))
    return is_row or _is_octave_heading(line) or bool(_NAME.fullmatch(line))


def _octave(lines: list[str]) -> Found:
    """A variable that is shown many times gives a state each time."""
    shown: dict[str, list[Rows]] = {}
    for name, rows in _displays(lines):
        shown.setdefault(name, []).append(rows)
    grids = {
        name: of_cells(
            each[0] if len(each) == 1 else [[a for row in rows for a in row] for rows in each]
        )
        for name, each in shown.items()
    }
    if not grids:
        raise BadInput("the file holds no numbers; write one state a line, the start first")
    return grids if len(grids) > 1 else list(grids.values())


def _displays(lines: list[str]) -> Iterator[tuple[str, Rows]]:
    name, power, blocks = "ans", 0, list[Rows]([[]])
    for number, line in enumerate([*lines, "ans ="], 1):
        named, columns, scale = (each.fullmatch(line) for each in (_NAME, _COLUMNS, _SCALE))
        if (named or scale or (columns and columns[1] == "1")) and blocks[0]:
            yield name, _side_by_side(blocks, number)
            power, blocks = 0, [[]]
        if named:
            name, blocks = named[1], [[[named[2]]] if named[2] else []]
        elif scale:
            power = int(scale[1] or scale[2])
        elif columns and blocks[-1]:
            blocks.append([])
        elif not columns and line.strip():
            blocks[-1].append([_scaled(word, power) for word in line.split()])


def _scaled(word: str, power: int) -> str:
    return str(Decimal(word).scaleb(power)) if power and is_decimal(word) else word


def _side_by_side(blocks: list[Rows], number: int) -> Rows:
    if len(set(map(len, blocks))) > 1:
        raise BadInput(f"the matrix above line {number} is cut short; save it as CSV")
    return [[cell for piece in pieces for cell in piece] for pieces in zip(*blocks, strict=True)]


# R and pandas


def _word_ends(line: str) -> set[int]:
    return {word.end() for word in re.finditer(r"\S+", line)}


def _is_over(header: str, row: str) -> bool:
    """Whether a line heads a row: it is as long, and is blank over the row's label."""
    header, row = header.rstrip(" \\"), row.rstrip()
    if len(header) != len(row) or re.search(r"[\t;|\"]", header + row):
        return False
    label = min(_word_ends(row), default=0)
    has_no_data = not any(is_number(word) and not word.isdigit() for word in header.split())
    return has_no_data and not header[:label].strip() and len(row.split()) > 1


def _aligned(lines: list[str]) -> Grid | None:
    """Right-aligned columns under their names, in blocks that repeat the row labels."""
    filled = [line.rstrip(" \\") for line in lines if line.strip()]
    if any(re.search(r"reached .*max|(^|\s)\.\.\.?(\s|$)", line) for line in filled):
        raise BadInput("the printed table leaves out rows or columns; save it as CSV")
    if re.fullmatch(r"\[\d+ rows x \d+ columns\]", filled[-1]):
        filled.pop()
    label = filled[1][: min(_word_ends(filled[1]))]
    starts = [
        i
        for i, (line, below) in enumerate(pairwise(filled))
        if below.startswith(label) and _is_over(line, below)
    ]
    header, blocks = [""], list[Rows]()
    for first, end in pairwise([*starts, len(filled)]):
        block = filled[first:end]
        edges = sorted(set.intersection(*map(_word_ends, block)))
        if not edges or any(len(line) != edges[-1] for line in block):
            return None
        names, *rows = ([line[a:b].strip() for a, b in pairwise([0, *edges])] for line in block)
        split = [row[0].rpartition(" ") for row in rows]
        if not blocks:
            blocks.append([[label.strip()] for label, _, _ in split])
        blocks.append([[cell, *row[1:]] for (_, _, cell), row in zip(split, rows, strict=True)])
        header += names
    return replace(of_cells(_side_by_side(blocks, len(lines) + 1)), header=header)
