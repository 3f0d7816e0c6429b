"""exp, log, the logit and interpolation on all lanes at once. numba's own exp and log take one number at a time."""

from __future__ import annotations

from math import factorial, inf

from numpy.polynomial import Chebyshev, Polynomial

from natalis.household.fast.jit import inline, routine
from natalis.household.fast.simd import (
    Mask,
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


def _economised(series: list[float], low: float, high: float, terms: int) -> tuple[float, ...]:
    """Chebyshev's shortening of a power series for use between those bounds. Its value at 0 stays exact."""
    rest = Polynomial(series[1:])
    while (degree := rest.degree()) > terms - 2:
        smallest = Chebyshev.basis(degree, (low, high)).convert(kind=Polynomial)
        rest = (rest - smallest * (rest.coef[-1] / smallest.coef[-1])).cutdeg(degree - 1)
    return series[0], *rest.coef.astype(float).tolist()


_EXP_SERIES = _economised([1 / factorial(k) for k in range(16)], -_LN2 / 2, _LN2 / 2, 11)
_ATANH_SERIES = _economised([2 / (2 * k + 1) for k in range(20)], 0, 1 / 9, 10)  # of 2·atanh(r)/r in r², for |r| ≤ ⅓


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
    best = where(second > first, second, first)
    if sensitivity == inf:
        return best, where(second > first, 1.0, 0.0)
    ratio, chance = _shares(_odds(first, second, sensitivity), second > first)
    return best + _gain(ratio, sensitivity), chance


@routine
def logits(value: Array, other: Array, chances: Array, start: int, sensitivity: float) -> None:
    """The same at the nodes from `start` on. `value` becomes the LSE, and `other` is overwritten.

    Each part has its own loop, as the processor overlaps only short ones.
    """
    if sensitivity == inf:
        for j in range(start, len(value)):
            best, chance = logit(load(value, (j,)), load(other, (j,)), inf)
            store(value, (j,), best)
            store(chances, (j,), chance)
        return
    for j in range(start, len(value)):
        store(chances, (j,), _odds(load(value, (j,)), load(other, (j,)), sensitivity))
    for j in range(start, len(value)):
        first, second = load(value, (j,)), load(other, (j,))
        ratio, chance = _shares(load(chances, (j,)), second > first)
        store(value, (j,), where(second > first, second, first))
        store(chances, (j,), chance)
        store(other, (j,), ratio)
    for j in range(start, len(value)):
        store(value, (j,), load(value, (j,)) + _gain(load(other, (j,)), sensitivity))


@inline
def _odds(first: Vec, second: Vec, sensitivity: float) -> Vec:
    """Of the worse option."""
    return exp(-sensitivity * abs(second - first))


@inline
def _shares(odds: Vec, prefers_second: Mask) -> tuple[Vec, Vec]:
    """odds/(2 + odds) and the chance of the second option, from one division."""
    common = odds / ((1.0 + odds) * (2.0 + odds))
    lesser = common * (2.0 + odds)
    return common * (1.0 + odds), where(prefers_second, 1.0 - lesser, lesser)


@inline
def _gain(ratio: Vec, sensitivity: float) -> Vec:
    """log(1 + odds)/ν, as 2·atanh(ratio)/ν."""
    return ratio * (1 / sensitivity) * polynomial(ratio * ratio, _ATANH_SERIES)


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
