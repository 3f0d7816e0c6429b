"""exp, log, the logit and interpolation on all lanes at once. numba's own exp and log take one number at a time."""

from __future__ import annotations

from math import factorial, inf

from natalis.household.fast.jit import inline
from natalis.household.fast.simd import (
    Vec,
    load,
    low_bits_as_exponent,
    maximum,
    minimum,
    polynomial,
    split_exponent,
    store,
    where,
)
from natalis.household.space import Array

_LN2 = 0.6931471805599453
_LN2_HEAD = 0.693145751953125  # exact in few bits, so that its multiples are too
_LN2_TAIL = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it rounds to a whole number, and leaves the biased exponent in the low bits
_EXP_SERIES = tuple(1 / factorial(k) for k in range(13))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(10))


@inline
def exp(x: Vec) -> Vec:
    """Good to about 1e-15. It is 0 below −700 and stops growing above 700."""
    bounded = minimum(700.0, maximum(-700.0, x))
    shifted = bounded * (1 / _LN2) + _ROUNDER
    whole = shifted - _ROUNDER
    rest = bounded - whole * _LN2_HEAD - whole * _LN2_TAIL
    return where(x < -700.0, 0.0, polynomial(rest, _EXP_SERIES) * low_bits_as_exponent(shifted))


@inline
def log(x: Vec) -> Vec:
    """For positive normal numbers, good to about 1e-15. NaN and infinity give NaN."""
    mantissa, exponent = split_exponent(x)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return ratio * polynomial(ratio * ratio, _ATANH_SERIES) + (exponent * _LN2 + 0.0 * x)


@inline
def logit(first: Vec, second: Vec, sensitivity: float) -> tuple[Vec, Vec]:
    """LSE_ν of two options, and the chance of the second. One of them may be −∞."""
    prefers_second = second > first
    best = where(prefers_second, second, first)
    if sensitivity == inf:
        return best, where(prefers_second, 1.0, 0.0)
    odds = exp(-sensitivity * abs(second - first))
    # log(1 + odds) = 2·atanh(above/below), less ln 2 if large. One division serves it and the chance.
    large = odds > 0.4142
    above, below = where(large, odds - 1.0, odds), odds + where(large, 3.0, 2.0)
    inverse = 1.0 / (below * (1.0 + odds))
    ratio = above * (1.0 + odds) * inverse
    log_sum = ratio * polynomial(ratio * ratio, _ATANH_SERIES) + where(large, _LN2, 0.0)
    lesser = odds * below * inverse
    return best + log_sum * (1 / sensitivity), where(prefers_second, 1.0 - lesser, lesser)


@inline
def interpolate(column: Array, lower: int, upper: float) -> Vec:
    """⟨column⟩ at one point of a lottery. The column has the axes (wealth, lane)."""
    low = load(column, (lower,))
    return low + upper * (load(column, (lower + 1,)) - low)


@inline
def split(column: Array, lower: int, upper: float, mass: Vec) -> None:
    """Add mass to the column: the transpose of `interpolate`."""
    high = upper * mass
    store(column, (lower,), load(column, (lower,)) + (1.0 - upper) * mass)
    store(column, (lower + 1,), load(column, (lower + 1,)) + high)
