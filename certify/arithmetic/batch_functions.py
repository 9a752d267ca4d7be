"""exp, log and tanh of doubles, from + - * / alone, since no library promises a bound for its own.

Each result is within ERROR times itself of the true value, or underflows.
"""

import math

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, Array

ERROR = 16 * DOUBLE
# log 2 = _HIGH + _LOW to 85 bits. _HIGH has 32, so that its multiples by an exponent are exact.
_HIGH, _LOW = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")
_LARGEST = 800.0  # exp has overflowed or underflowed by then


def _reduced(x: Array) -> tuple[Array, Array]:
    """k and exp(r) - 1, for x = k log 2 + r and |r| < 0.35.

    r errs by u|r|, and the series by less than 5u, as each term is under a fifth of the last.
    """
    x = np.clip(x, -_LARGEST, _LARGEST)
    k = np.rint(np.nan_to_num(x) / _HIGH)
    r, series = (x - k * _HIGH) - k * _LOW, 1.0
    for n in range(15, 1, -1):
        series = 1 + series * r / n
    return k.astype(np.int64), r * series


def exp(x: Array) -> Array:
    k, rest = _reduced(x)
    return np.ldexp(1 + rest, k)


def tanh(x: Array) -> Array:
    """-e/(e + 2) for e = exp(-2|x|) - 1, whose sum cancels no more than two bits."""
    k, rest = _reduced(-2 * abs(x))
    e = np.ldexp(rest, k) + (np.ldexp(1.0, k) - 1)
    return np.copysign(-e / (e + 2), x)


def log(x: Array) -> Array:
    """k log 2 + 2 atanh(s), for x = 2^k m with √½ <= m < √2, and s = (m - 1)/(m + 1)."""
    m, k = np.frexp(np.where(x > 0, x, np.nan))
    is_low = m < math.sqrt(0.5)
    m, k = np.where(is_low, 2 * m, m), k - is_low
    s, series = (m - 1) / (m + 1), 0.0
    for n in range(23, 0, -2):
        series = 1 / n + series * (s * s)
    return k * _HIGH + (k * _LOW + 2 * s * series)
