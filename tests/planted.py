"""Seeded problems whose answer is known by construction, posed as awkwardly as we can think of.

`python tests/planted.py 5000` solves so many, and counts the false claims and the runs without a verdict.
"""

import collections
import sys
import warnings
from concurrent import futures
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

import sipcore
from sipcore import Constraint, Points
from sipcore.study import reference

CLAIMS = ("optimal", "rounding", "infeasible", "unbounded")


@dataclass
class Planted:
    """`optimum` is inf if infeasible and -inf if unbounded. Rounding the data can move it by `doubt`."""

    solve: partial
    optimum: float
    doubt: float = 0.0


def scale(random, chance=0.7):
    """A power of two from 1e-30 to 1e30, which scales the data without rounding it."""
    return 2.0 ** int(random.integers(-100, 101)) if random.random() < chance else 1.0


def posed(random, formula):
    """The formula, or sometimes a callable with its float64 values."""
    return formula if random.random() < 0.6 else reference.curve(formula)


def chebyshev_fit(random):
    """s^n by lower powers has the error 2^(1 - n), whatever is added to the basis from its own span."""
    n, size, weight = int(random.integers(1, 8)), scale(random), scale(random)
    basis = [f"{scale(random)!r}*s^{k}" for k in range(n)]
    basis += [f"s^{random.integers(n)} - 3*s^{random.integers(n)}"] * int(random.integers(3))
    basis = n - 1 if random.random() < 0.3 else [posed(random, f) for f in basis]
    domain = [(-1, 1), *[(s, s) for s in random.uniform(-1, 1, random.integers(3))]]
    solve = partial(sipcore.minimax, posed(random, f"{size!r}*s^{n}"), basis, domain, weight=weight)
    return Planted(solve, size * weight * 2.0 ** (1 - n), 1e-13 * size * weight)


def hidden_direction(random):
    """The last function differs from another by a tiny multiple of s^(n-1), so the span is that of the powers."""
    n, tiny = int(random.integers(2, 7)), 10.0 ** -int(random.choice([2, 3, 4, 5, 6, 8, 12, 16, 20, 40]))
    basis = [*sipcore.powers(range(n - 1)), f"s^{random.integers(n - 1)} + {tiny!r}*s^{n - 1}"]
    size = scale(random)
    target = f"{size!r}*(s^{n} + {random.integers(0, 4)}*s^{n - 1})"
    return Planted(partial(sipcore.minimax, target, basis, (-1, 1)), size * 2.0 ** (1 - n), 1e-13 * size)


def cancelling_formula(random):
    """s^n in disguise."""
    n, big = int(random.integers(2, 6)), 10.0 ** int(random.integers(0, 31))
    disguises = [
        f"({big!r} + s^{n}) - {big!r}",
        f"log(1 + s^{n}/{big!r}^2)*0 + ((1 + s^{n}/{big!r}) - 1)*{big!r}",
        f"s^{n + 2}/s^2 + {big!r}*(sin(s)^2 + cos(s)^2 - 1)",
        f"log(exp(s^{n}/{big!r}))*{big!r}",
    ]
    return Planted(partial(sipcore.minimax, str(random.choice(disguises)), n - 1, (-1, 1)), 2.0 ** (1 - n), 1e-13)


def relative_with_a_zero(random):
    """The relative error of z / (1 + s) by z * x on [0, 1] is 1/3, for any factor z that vanishes."""
    at, order = float(random.choice([0, 0.25, 0.3, 1, -1e-20, -1e-9])), int(random.integers(1, 3))
    factor = f"(s - {at!r})^{order}"
    inside = 0 <= at <= 1
    basis = order if inside and random.random() < 0.5 else [posed(random, f"{scale(random)!r}*{factor}")]
    target = posed(random, f"{scale(random)!r}*{factor}/(1 + s)")
    return Planted(partial(sipcore.minimax, target, basis, (0, 1), weight="relative"), 1 / 3, 1e-11)


def dressed(random, c, constraints, optimum, doubt, x=None):
    """Scale the variables, rows, limits and objective, and add constraints that x satisfies with room to spare."""
    n = len(c)
    spare_rows = random.integers(3) if x is not None else 0
    for _ in range(spare_rows):
        row = random.integers(-3, 4, n).astype(float)
        room = 10.0 ** random.integers(-3, 25)
        tiny = row @ x > 1e-3 and random.random() < 0.5
        constraints = [
            *constraints,
            ([repr(float(v)) for v in row], (0, 0), repr(1e-20 if tiny else float(row @ x - room))),
        ]
    columns, limits, cost = [scale(random, 0.3) for _ in c], scale(random), scale(random)
    posed_constraints = []
    for a, domain, lower in constraints:
        row = repr(scale(random)) + (f"*exp({random.integers(-60, 61)}*s)" if random.random() < 0.1 else "")
        functions = [posed(random, f"{row}*{column!r}*({f})") for f, column in zip(a, columns, strict=True)]
        posed_constraints.append(Constraint(functions, domain, lower=posed(random, f"{row}*{limits!r}*({lower})")))
    solve = partial(sipcore.linsip, cost * np.array(c) * columns, posed_constraints)
    return Planted(solve, optimum * limits * cost, doubt * limits * cost)


def touching_program(random):
    """The slack of x vanishes at the contacts, and c is a positive combination of their rows. So x is optimal."""
    n = int(random.integers(2, 7))
    x, count = random.integers(-8, 9, n) / 4, int(random.integers((n + 1) // 2, n + 1))
    contacts = random.choice(np.arange(-7, 8) / 8, count, replace=False)
    c = random.integers(1, 9, count) / 8 @ np.vander(contacts, n, increasing=True)
    polynomial = " + ".join(f"{float(value)!r}*s^{k}" for k, value in enumerate(x))
    lower = f"{polynomial} - exp(s)*" + "*".join(f"(s - {float(t)!r})^2" for t in contacts)
    domain = (-1, 1) if random.random() < 0.7 else Points(np.arange(-16, 17) / 16)
    return dressed(random, c, [(sipcore.powers(range(n)), domain, lower)], c @ x, 1e-12, x)


def finite_program(random):
    """A vertex of integer rows, with positive multipliers."""
    n = int(random.integers(1, 5))
    V, x = random.integers(-4, 5, (n + 2, n)).astype(float), random.integers(-8, 9, n) / 4
    c = random.integers(1, 5, n) @ V[:n]
    rows = [([repr(float(v)) for v in row], (0, 0), repr(float(row @ x - (i >= n)))) for i, row in enumerate(V)]
    return dressed(random, c, rows, c @ x, 1e-13, x)


def narrow_corridor(random):
    """A line between s^2 and s^2 + width on [0, 1] exists just if the width is 1/4 or more."""
    width = 0.25 + float(random.choice([-1, 1])) * 2.0 ** -int(random.integers(3, 40))
    rows = [(["1", "s"], (0, 1), "s^2"), (["-1", "-s"], (0, 1), f"-s^2 - {width!r}")]
    feasible = width > 0.25
    return dressed(random, [1.0, 1.0], rows, 1.0 if feasible else np.inf, 1e-12, None)


def nearly_parallel(random):
    """x1 - x2 >= 1 and (1 + t) x2 - x1 >= 0 meet at x2 = 1 / t. With x2 falling they never do."""
    t = Fraction(1, 2 ** int(random.integers(3, 52)))
    rows = [(["1", "-1"], (0, 0), "1"), (["-1", f"1 + 1/{t.denominator}"], (0, 0), "0")]
    if random.random() < 0.5:
        return dressed(random, [0.0, 1.0], rows, float(1 / t), float(1e-15 / t**2))
    return dressed(random, [0.0, 1.0], [*rows, (["0", "-1"], (0, 0), "0")], np.inf, 0.0)


def long_ellipse(random):
    """An ellipse is bounded however long it is, and half of a strip is not."""
    length = 2.0 ** int(random.integers(0, 60))
    if random.random() < 0.5:
        return dressed(
            random, [1.0, 0.0], [([f"cos(s)/{length!r}", "sin(s)"], (0, 2 * np.pi), "-1")], -length, 1e-13 * length
        )
    return dressed(random, [1.0, 1.0], [(["-s^2", "s"], (-1, 1), "-1")], -np.inf, 0.0)


KINDS = [
    chebyshev_fit, hidden_direction, cancelling_formula, relative_with_a_zero, touching_program, finite_program,
    narrow_corridor, nearly_parallel, long_ellipse,
]  # fmt: skip


def false_claims(problem, result):
    optimum, value = problem.optimum, result.error if hasattr(result, "error") else result.fun
    room = problem.doubt + (1e-12 * abs(optimum) if np.isfinite(optimum) else 0)
    if result.status == "infeasible" and optimum < np.inf:
        yield "infeasible"
    if result.status == "unbounded" and optimum > -np.inf:
        yield "unbounded"
    if result.lower_bound > optimum + room:
        yield f"the lower bound {result.lower_bound} above {optimum}"
    if result.success and not abs(value - optimum) <= 1e-6 * abs(value) + 1e3 * room:
        yield f"a success at {value} instead of {optimum}"


def outcome(seed):
    """The kind of problem, the status, and what was falsely claimed."""
    kind = KINDS[seed % len(KINDS)]
    problem = kind(np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore"):
        result = problem.solve()
    return kind.__name__, str(result.status), list(false_claims(problem, result))


def _reported(seed):
    try:
        return outcome(seed)
    except Exception as error:
        return KINDS[seed % len(KINDS)].__name__, "raised", [repr(error)]


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:]))
    with futures.ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(_reported, seeds, chunksize=20))
    for seed, (kind, status, claims) in zip(seeds, outcomes, strict=True):
        if claims:
            print(seed, kind, status, *claims)
    for name in (kind.__name__ for kind in KINDS):
        print(name, dict(collections.Counter(status for kind, status, _ in outcomes if kind == name)))
    undecided = sum(status not in CLAIMS for _, status, _ in outcomes)
    print(
        f"{sum(bool(claims) for *_, claims in outcomes)} false claims, {undecided} of {len(outcomes)} without a verdict"
    )
