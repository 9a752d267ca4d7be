"""Match the columns of a table with the problem's vectors, by their names."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from certify.errors import BadInput
from certify.formats.traces.grid import Grid
from certify.formats.traces.names import INDEX, Entry, Vocabulary, default_stem
from certify.formats.traces.trace import Series


@dataclass
class Reading:
    """One way to read a file."""

    series: dict[str, Series]
    notes: list[str] = field(default_factory=list)
    option: str = ""  # what a user passes to choose it
    is_plain: bool = False  # one state a row, with no guess


def names_vectors(words: Vocabulary, header: Sequence[str] | None) -> bool:
    """Whether a header names entries of the state, or of a step's points.

    Not so R's default "V1,V2", though a step may have a point v; nor "x,y,z", whose letters
    name coordinates.
    """
    if header is None or has_default_labels(words, header):
        return False
    meanings = [meaning for meaning in map(words.meaning, header) if meaning]
    first, size = next(iter(words.sizes.items()))
    if meanings.count((first, ())) not in (0, size):
        return False
    points = [name for name in header if words.stem(name) in words.points]
    return any(stem in words.sizes for stem, _ in meanings) or (
        not has_default_labels(words, points)
        and any(stem in words.points and (entry or size == 1) for stem, entry in meanings)
    )


def has_default_labels(words: Vocabulary, header: Sequence[str]) -> bool:
    stem = default_stem(header)
    return stem is not None and stem not in words.names


def told_names(words: Vocabulary, option: str) -> list[str]:
    """The names in --columns, where a vector's bare name stands for all its entries."""
    names = []
    for name in option.split(","):
        meaning = words.meaning(name)
        if meaning is None and name.strip() not in ("_", "-"):
            known = ", ".join([INDEX, *words.names])
            raise BadInput(f"--columns: {name[:40]!r} is unknown; use {known}, or _ to skip one")
        if meaning and not meaning[1] and meaning[0] in words.sizes:
            names += [f"{meaning[0]}{i + 1}" for i in range(words.sizes[meaning[0]])]
        else:
            names.append(name)
    return names


def by_names(words: Vocabulary, grid: Grid, header: Sequence[str]) -> Reading:
    if len(header) != grid.shape[1]:
        raise BadInput(f"there are {len(header)} names for {grid.shape[1]} columns; correct them")
    groups: dict[str, list[tuple[Entry, int]]] = {}
    unused = []
    for j, name in enumerate(header):
        meaning = words.meaning(name)
        if meaning is None:
            unused.append(name.strip())
        else:
            groups.setdefault(meaning[0], []).append((meaning[1], j))
    counters = [j for _, j in groups.pop(INDEX, [])]
    may_be_time = header[0].strip() == "t" and "t" not in words.sizes and grid.shape[0] > 2
    if not counters and may_be_time and counts(Series(grid, (0,))):
        counters = [0]
        groups.pop("t", None)
    series = {name: Series(grid, _ordered(name, group)) for name, group in groups.items()}
    # Only k is surely an index: a "step" may be a step size, and an "n" any count.
    sure = [j for j in counters if header[j].strip().lower() == INDEX]
    rising = [j for j in counters if rises(Series(grid, (j,)))]
    if indices := sure or sorted(rising, key=lambda j: not header[j].strip()):
        series[INDEX] = Series(grid, (indices[0],))
    unused += [header[j] for j in counters if j not in sure + rising]
    return Reading(series, [*grid.notes, *unused_note(unused, "column")], is_plain=True)


def _ordered(name: str, group: list[tuple[Entry, int]]) -> tuple[int, ...]:
    """The columns of one vector, in the order of its entries, which count from 1 or from 0."""
    entries = [entry for entry, _ in group]
    if any(entries) and not _is_complete(entries):
        shown = ", ".join(name + "_".join(map(str, entry)) for entry in entries[:12])
        raise BadInput(
            f"the columns {shown} repeat or skip an entry; name them {name}1, {name}2 and so on"
        )
    return tuple(j for _, j in sorted(group))


def _is_complete(entries: list[Entry]) -> bool:
    if len(set(map(len, entries))) > 1 or len(set(entries)) < len(entries):
        return False
    axes = [(min(axis), max(axis)) for axis in zip(*entries, strict=True)]
    count = math.prod(high - low + 1 for low, high in axes)
    return count == len(entries) and all(low <= 1 for low, _ in axes)


def counts(series: Series) -> bool:
    """Whether a column goes 0, 1, 2, ... or 1, 2, 3, ..."""
    head = series.floats(0, min(len(series), 1_000))[:, 0]
    return head[0] in (0, 1) and bool((np.diff(head) == 1).all())


def rises(series: Series) -> bool:
    head = series.floats(0, min(len(series), 3))[:, 0]
    return bool((head == np.round(head)).all() and (np.diff(head) > 0).all())


def listed(names: Iterable[str]) -> str:
    shown = [repr(name[:40]) for name in names]
    return ", ".join(shown[:12]) + ", ..." * (len(shown) > 12)


def unused_note(names: list[str], what: str) -> list[str]:
    names = [name for name in names if name not in ("_", "-")]
    return [f"Not used: the {what}{'s' * (len(names) > 1)} {listed(names)}."] if names else []
