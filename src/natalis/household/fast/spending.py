"""One node's choice of spending, for all lanes: standing still, and moving towards a neighbouring node.

Given the marginal value of wealth p, a household wants the surplus z = p^(−1/σ) of consumption and `ratio`·z of
rented space, within the floors and the cap. Between those kinks, spending above needs is fixed + slope·z and flow
utility is base + slope·U(z). Such a stretch is a `Piece`.
"""

from __future__ import annotations

from math import inf, nan
from typing import NamedTuple

from natalis.household.fast.functions import exp, log
from natalis.household.fast.jit import inline, routine
from natalis.household.fast.simd import Mask, Vec, any_lane, load, maximum, minimum, polynomial, spread, sqrt, where
from natalis.household.model import LARGEST_SURPLUS
from natalis.household.space import Array

NEVER = 1e300  # the marginal utility of a household that cannot afford its floors


class Curve(NamedTuple):
    """The utility function. U changes by p·z·δ·series(δ) when p changes by the share δ, if |δ| < radius."""

    sigma: float
    least_slope: float
    radius: float
    series: tuple[float, ...]


class Budget(NamedTuple):
    """What does not change along one column's wealth grid. An owner has rent 0, and floor = cap = her own surplus."""

    floor_c: Vec
    rent: float
    ratio: Vec
    floor_h: Vec
    cap_h: Vec
    first_kink: Vec  # the z at which a renter leaves her floor
    last_kink: Vec  # and reaches the cap
    utility_floor_c: Vec
    utility_floor_h: Vec
    utility_cap_h: Vec
    utility_ratio: Vec  # κ·U(ratio·z) less rent·ratio·U(z): zero, except for log utility


class Piece(NamedTuple):
    fixed: Vec
    slope: Vec
    base: Vec
    low: Vec  # the z from which it holds
    high: Vec


@inline
def make_curve(sigma: float) -> Curve:
    power = 1 - 1 / sigma
    c0 = -1 / sigma
    c1 = c0 * (power - 1) / 2
    c2 = c1 * (power - 2) / 3
    c3 = c2 * (power - 3) / 4
    c4 = c3 * (power - 4) / 5
    c5 = c4 * (power - 5) / 6
    c6 = c5 * (power - 6) / 7
    c7 = c6 * (power - 7) / 8
    radius = min((1e-15 / abs(c7 * (power - 8) / 9)) ** (1 / 9), 0.05)
    return Curve(sigma, LARGEST_SURPLUS**-sigma, radius, (c0, c1, c2, c3, c4, c5, c6, c7))


@inline
def utility(surplus: Vec, sigma: float) -> tuple[Vec, Vec]:
    """U and U′."""
    if sigma == 2:
        inverse = 1.0 / surplus
        return -inverse, inverse * inverse
    logarithm = log(surplus)
    marginal = exp(-sigma * logarithm)
    return (logarithm if sigma == 1 else marginal * surplus * (1 / (1 - sigma))), marginal


@inline
def space_ratio(weight: Vec, rent: float, sigma: float) -> Vec:
    """(κ/r)^(1/σ): a renter's surplus of space over that of consumption, between the kinks."""
    return exp(log(weight / rent) / sigma)


@inline
def rented_surplus(spare: Vec, rent: float, ratio: Vec, floor_c: Vec, floor_h: Vec, cap_h: Vec) -> Vec:
    """The best surplus of space for a renter who spends `spare` above her needs."""
    wanted = minimum(spare * (ratio / (1.0 + rent * ratio)), (spare - floor_c) * (1 / rent))
    return minimum(cap_h, maximum(floor_h, wanted))


@inline
def make_budget(sigma: float, floor_c: Vec, rent: float, weight: Vec, floor_h: Vec, cap_h: Vec) -> Budget:
    ratio = space_ratio(weight, rent, sigma) if rent > 0 else spread(0.0)
    return Budget(
        floor_c,
        rent,
        ratio,
        floor_h,
        cap_h,
        floor_h / ratio,
        cap_h / ratio,
        utility(floor_c, sigma)[0],
        weight * utility(floor_h, sigma)[0],
        weight * utility(cap_h, sigma)[0],
        weight * log(ratio) if sigma == 1 and rent > 0 else spread(0.0),
    )


@inline
def stand_still(spare: Vec, at_wall: bool, budget: Budget, weight: Vec, sigma: float) -> tuple[Vec, Vec]:
    """Flow utility and marginal utility of spending exactly `spare`. Only the wall has a safety net."""
    b = budget
    space = rented_surplus(spare, b.rent, b.ratio, b.floor_c, b.floor_h, b.cap_h) if b.rent > 0 else b.floor_h
    surplus = spare - b.rent * space
    flow, marginal = utility(maximum(b.floor_c, surplus), sigma)
    if b.rent > 0:
        of_space, marginal_of_space = utility(space, sigma)
        flow += weight * of_space
        on_floor = (surplus <= b.floor_c * (1 + 1e-9)) & (space > b.floor_h)
        marginal = where(on_floor, weight * marginal_of_space * (1 / b.rent), marginal)
    else:
        flow += b.utility_floor_h
    short = spare < b.floor_c + b.rent * b.floor_h
    return (flow if at_wall else where(short, -inf, flow)), where(short, NEVER, marginal)


@inline
def piece_at(wanted: Vec, budget: Budget) -> Piece:
    b = budget
    floored = wanted < b.floor_c
    fixed, slope, base = (
        where(floored, b.floor_c, 0.0),
        where(floored, 0.0, 1.0),
        where(floored, b.utility_floor_c, 0.0),
    )
    least, most = where(floored, 1e-300, b.floor_c), where(floored, b.floor_c, LARGEST_SURPLUS)
    if b.rent == 0:
        return Piece(fixed, slope, base + b.utility_floor_h, least, most)
    low, high = wanted < b.first_kink, wanted > b.last_kink
    return Piece(
        fixed + b.rent * where(low, b.floor_h, where(high, b.cap_h, 0.0)),
        slope + where(low | high, 0.0, b.rent * b.ratio),
        base + where(low, b.utility_floor_h, where(high, b.utility_cap_h, b.utility_ratio)),
        maximum(where(low, 0.0, where(high, b.last_kink, b.first_kink)), least),
        minimum(where(low, b.first_kink, where(high, inf, b.last_kink)), most),
    )


@inline
def holds(piece: Piece, wanted: Vec, active: Mask) -> bool:
    return not any_lane(active & ~((wanted >= piece.low) & (wanted <= piece.high)))


@inline
def move_by_formula(known: Vec, lever: float, spare: Vec, step: float, piece: Piece) -> tuple[Vec, Vec]:
    """For σ = 2, the root of lever·p = known + Δ·H(p) on one piece, which is a quadratic in √p. Gives p and z."""
    square = lever - step * (spare - piece.fixed)
    constant = known + step * piece.base
    linear = step * piece.slope
    root = linear + sqrt(linear * linear + square * constant)
    if lever > 0:
        return (constant * constant) / (root * root), root / constant
    return (root * root) * (1.0 / (square * square)), -square / root  # the first division waits for no neighbour


@inline
def move_by_series(
    known: Vec, lever: float, spare: Vec, step: float, start: Array, j: int, piece: Piece, curve: Curve
) -> tuple[Vec, Vec]:
    """For any σ, the same root by two of Chebyshev's steps from the p, z and U(z) of start[j], with no power taken.

    Gives p and z, and z is NaN in the lanes where that was too far.
    """
    sigma, slope, wanted, flow = curve.sigma, load(start, (j, 0)), load(start, (j, 1)), load(start, (j, 2))
    square, constant, weight = lever - step * (spare - piece.fixed), known + step * piece.base, step * piece.slope
    spent = slope * wanted
    flat = 1.0 / (slope * square + weight * spent)
    bend = weight * spent * flat * (0.5 / sigma)
    newton = (constant + weight * flow) * flat - 1.0
    share = newton + bend * (newton * newton)
    rise = spent * share * polynomial(share, curve.series)
    slope, spent = slope + slope * share, spent + (1 - sigma) * rise
    flat = 1.0 / (slope * square + weight * spent)
    newton = (constant + weight * (flow + rise)) * flat - 1.0
    bent = weight * spent * flat * (0.5 / sigma) * newton
    last = newton + bent * newton
    wanted = spent / slope * (1.0 + last * (last * (0.5 * (1 + sigma) / sigma**2) - 1 / sigma))
    near = (abs(share) < curve.radius) & (abs(newton) + abs(bent) < 2e-5)
    return slope + slope * last, where(near, wanted, nan)


@inline
def at_slope(slope: Vec, sigma: float) -> tuple[Vec, Vec]:
    """z and U(z)."""
    logarithm = log(slope) * (-1 / sigma)
    wanted = exp(logarithm)
    return wanted, logarithm if sigma == 1 else slope * wanted * (1 / (1 - sigma))


@routine
def move_carefully(
    known: Vec,
    lever: float,
    spare: Vec,
    step: float,
    slope: Vec,
    wanted: Vec,
    guess: Vec,
    still: Vec,
    active: Mask,
    budget: Budget,
    curve: Curve,
) -> tuple[Vec, Vec, Piece]:
    """p, z and their piece, after a first try on another piece gave `slope` and `wanted`."""
    if curve.sigma == 2:
        piece = piece_at(where(active, wanted, spare), budget)
        slope, wanted = move_by_formula(known, lever, spare, step, piece)
        if holds(piece, wanted, active):
            return slope, wanted, piece
    else:
        guess = where(abs(slope - guess) < 0.5 * guess, slope, guess)
    slope, wanted = move_by_iteration(known, lever, spare, step, guess, still, active, budget, curve)
    return slope, wanted, piece_at(where(active, wanted, spare), budget)


@inline
def move_by_iteration(
    known: Vec,
    lever: float,
    spare: Vec,
    step: float,
    guess: Vec,
    still: Vec,
    active: Mask,
    budget: Budget,
    curve: Curve,
) -> tuple[Vec, Vec]:
    """The root of lever·p = known + Δ·H(p) for any σ, by policy iteration at this one node. Gives p and z.

    That is Newton's method on a concave function, so it converges from anywhere on the right side of `still`, the
    marginal utility of standing still. Small steps get Chebyshev's correction, which makes the convergence cubic, and
    update z by a series, which is cheaper than a power.
    """
    sigma = curve.sigma
    low = spread(curve.least_slope) if lever > 0 else still
    high = still if lever > 0 else spread(NEVER)
    slope = where(active, maximum(low, minimum(high, guess)), 1.0)
    wanted = flow = slope
    inverse, afresh = 1.0 / slope, True
    for _ in range(200):
        if afresh:
            wanted, flow = at_slope(slope, sigma)
        piece = piece_at(wanted, budget)
        gain = known + step * (piece.base + piece.slope * flow)
        flat = 1.0 / (lever - step * (spare - piece.fixed - piece.slope * wanted))
        newton = gain * (flat * inverse) - 1.0
        bend = newton * (piece.slope * wanted * flat * (0.5 * step / sigma))
        found = gain * flat + where(abs(bend) < 0.1, bend * (newton * slope), 0.0)
        better = where(active, maximum(low, minimum(high, found)), 1.0)
        share, inverse = better * inverse - 1.0, 1.0 / better
        afresh = any_lane(abs(share) > curve.radius)
        if not afresh:
            rise = slope * wanted * share * polynomial(share, curve.series)
            wanted, flow = (slope * wanted + (1 - sigma) * rise) * inverse, flow + rise
            if not any_lane(abs(share) > 1e-7):
                return found, wanted
        slope = better
    return spread(nan), spread(nan)
