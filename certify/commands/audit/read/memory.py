"""Keep a chunk's memory for the next chunk.

glibc hands freed arrays back to the system, and the page faults that follow double an audit's time.
"""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # from malloc.h
_LARGE = 32 << 20  # bytes; glibc raises its own thresholds to this, and twice this, at most


@contextmanager
def heap_kept() -> Iterator[None]:
    """With another C library it does nothing."""
    _tune(_MMAP_THRESHOLD, _LARGE)
    _tune(_TRIM_THRESHOLD, 1 << 30)
    try:
        yield
    finally:
        _tune(_TRIM_THRESHOLD, 2 * _LARGE)


def _tune(parameter: int, value: int) -> None:
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(parameter, value)
