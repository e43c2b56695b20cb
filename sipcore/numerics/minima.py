"""The multi-local search behind m_eps (Definition 3.2): every local minimum of every slack.

The paper cites its search without describing it, so this one is ours. The scan brackets the minima.
Interpolation refines the smooth ones, and a zoom that assumes only continuity refines the others.
"""

from collections.abc import Callable

import numpy as np

from ..inputs.functions import Array
from ..problem import Family, Program, Rows

Curve = Callable[[Array, Array], Array]  # (which minima, a row of points for each) -> values

STENCIL = np.arange(-3, 4)
POWERS = np.arange(6)
TAYLOR = np.linalg.inv(np.vander(STENCIL, increasing=True)).T[:, 1:]  # seven values -> coefficients of u .. u^6
UNSMOOTH = np.array([0, 0, 2.5, 25, 500, 500])  # a minimum is smooth if u^2 outweighs the higher terms so weighted
PROBES = np.concatenate([np.arange(-12, 13) / 3, 5.0 ** -np.arange(1, 7), -(5.0 ** -np.arange(1, 7))])


def search(program: Program, y: Array, careful: bool = False, accuracy: float = 0.0) -> tuple[Rows, Array]:
    """The constraints at the local minima of the slacks of y, and those slacks.

    Values are good to rounding level, or to `accuracy` if that is larger. A `careful` search also probes
    the neighbourhood of each minimum, to catch a second one that hides in the same bracket.
    """
    parts, slacks = [], []
    for k, family in enumerate(program.families):
        sign, s, value = _family_minima(family, y, careful, accuracy)
        parts.append(program.rows(k, sign, s))
        slacks.append(parts[-1].slack(y) if value is None else value + family.level * y[0])
    return Rows.join(parts), np.concatenate(slacks)


def _family_minima(family: Family, y: Array, careful: bool, accuracy: float) -> tuple[Array, Array, Array | None]:
    """Signs and points of the minima and, if `careful`, the least values of sign * excess seen there."""
    scan, last = family.scan, len(family.scan) - 1
    if last < 3:
        return np.repeat(family.signs, len(scan)), np.tile(scan, len(family.signs)), None
    excess, noise = family.scan_excess(y), family.noise(y)
    dips = [_dips(excess if sign > 0 else -excess, 4 * noise) for sign in family.signs]
    sign, i = np.array(family.signs).repeat([len(d) for d in dips]), np.concatenate(dips)
    window = last - np.abs(last - np.abs(i[:, None] + STENCIL))  # the scan is a cosine, so it reflects at its ends
    z, (left, node, right) = sign[:, None] * excess[window], scan[window[:, 2:5]].T
    u, smooth = _vertices(z, noise)
    inner = (i > 0) & (i < last)
    smooth_s = node + u * (right - left + u * ((right - node) - (node - left))) / 2
    s = np.where(smooth & inner, np.minimum(np.maximum(smooth_s, left), right), node)
    rough = ~smooth if careful else ~smooth & inner
    if not careful and not rough.any():
        return sign, s, None

    def curve(which: Array, points: Array) -> Array:
        inside = np.minimum(np.maximum(points, scan[0]), scan[-1])
        return sign[which, None] * family.excess(y, inside.ravel()).reshape(points.shape)

    value, step = z[:, 3], np.maximum(np.abs(right - node), np.abs(node - left))
    tolerance = np.full(len(s), max(noise, accuracy))
    if careful:
        probed = curve(np.arange(len(s)), s[:, None] + step[:, None] * PROBES)
        value, step = probed[:, 12].copy(), 4 * step
        rough |= probed.min(axis=1) < value - 2 * noise
        if family.level:
            value = np.where(rough, value, probed.min(axis=1))
        else:  # feasibility is judged by the size of the terms at the point itself
            rough[:], tolerance = True, np.maximum(Program(y, [family]).rows(0, sign, s).noise(y), 1e-16 * noise)
    if rough.any():
        _zoom(family, y, curve, np.flatnonzero(rough), s, value, step[rough], tolerance[rough])
    return sign, s, value if careful else None


def _dips(z: Array, noise: float) -> Array:
    """The indices of the local minima of a sequence. Those that only noise separates count once."""
    falls = np.empty(len(z) + 1, bool)
    falls[0], falls[-1] = True, False
    np.less(z[1:], z[:-1], out=falls[1:-1])
    i = (falls[:-1] > falls[1:]).nonzero()[0]
    while len(i) > 1:
        low, barrier = z[i], np.maximum.reduceat(z, i)[:-1]
        shallow = (barrier - np.maximum(low[:-1], low[1:]) <= noise).nonzero()[0]
        if not len(shallow):
            break
        i = np.delete(i, shallow + (low[shallow] <= low[shallow + 1]))
    return i


def _vertices(z: Array, noise: float) -> tuple[Array, Array]:
    """For each row of seven values, where their interpolant is least, and whether to believe it."""
    c = (z - z[:, 3:4]) @ TAYLOR
    smooth = np.abs(c) @ UNSMOOTH <= c[:, 1] + 200 * noise
    first = c * (POWERS + 1)
    second = first[:, 1:] * POWERS[1:]
    with np.errstate(all="ignore"):
        u = -first[:, 0] / second[:, 0]
        for _ in range(2):  # Newton's method
            powers = np.vander(u, 6, increasing=True)
            u = u - np.vecdot(powers, first) / np.vecdot(powers[:, :5], second)
    return np.where(np.abs(u) < 1, u, 0.0), smooth


def _zoom(
    family: Family, y: Array, curve: Curve, which: Array, s: Array, value: Array, radius: Array, tolerance: Array
) -> None:
    """Sample ever closer around the best point, until the values are flat or the points are adjacent floats."""
    for turn in range(60):
        half = min(32, max(4 if turn else 8, 256 // len(which)))
        points = np.clip(s[which, None] + radius[:, None] * (np.arange(-half, half + 1) / half), *family.interval)
        z = curve(which, points)
        best = np.arange(len(which)), z.argmin(axis=1)
        better = z[best] < value[which]
        s[which[better]], value[which[better]] = points[best][better], z[best][better]
        radius = radius / half
        steep = z.max(axis=1) - z[best] > 2 * half * tolerance
        finest = radius < np.spacing(np.abs(s[which])) / 2
        if (steep & finest).any():
            _refuse_poles(family, y, curve, which[steep & finest], s, tolerance[steep & finest])
        which, radius, tolerance = (v[steep & ~finest] for v in (which, radius, tolerance))
        if not len(which):
            break


def _refuse_poles(family: Family, y: Array, curve: Curve, which: Array, s: Array, tolerance: Array) -> None:
    """Towards a cusp the increments of z shrink. Towards a pole, even a logarithmic one, they do not."""
    for side in (-1, 1):
        points = s[which, None] + side * np.spacing(np.abs(s[which, None])) * 16.0 ** np.arange(1, 7)
        step = np.diff(curve(which, points))
        pole = (step[:, :-1] > 0.8 * step[:, 1:]).all(axis=1) & (step[:, 0] > 0.9 * step[:, -1])
        pole &= (step[:, 0] > 1e3 * tolerance) & (step[:, -1] > 0)
        if pole.any() and step[pole, 0].max() > 100 * roughness(family, y):
            t = np.clip(points[pole][0, [0, -1]], *family.interval)
            suspects = [f for f in (family.limit, family.weight, *family.basis.blocks) if f]
            growth = [np.max((np.abs(f(t)[0]) + 1e-300) / (np.abs(f(t)[1]) + 1e-300)) for f in suspects]
            name = suspects[int(np.argmax(growth))].name
            raise ValueError(f"{name} has a pole: it grows without bound near s = {float(s[which][pole][0])!r}")


def roughness(family: Family, y: Array) -> float:
    """The size of the noise in a family's slack, from eighth differences on tiny stencils."""
    alpha, beta = family.interval
    spots = (np.arange(1, 41) * 0.6180339887498949) % 1 * 0.9999
    unit = np.spacing(max(abs(alpha), abs(beta)))  # whole multiples are exact, so the spacing adds no noise
    first, step = np.ceil((alpha + (beta - alpha) * spots) / unit), np.floor(1.0137e-6 * (beta - alpha) / unit)
    points = unit * (first[:, None] + (step - 1 + step % 2 if step else 0) * np.arange(9))
    stencil = np.array([1, -8, 28, -56, 70, -56, 28, -8, 1])
    differences = family.excess(y, points.ravel()).reshape(points.shape) @ stencil / np.linalg.norm(stencil)
    return float(np.sort(np.abs(differences))[-4])  # a few stencils may straddle kinks
