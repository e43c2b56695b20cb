"""Seeded problems that cross the features, judged by code that shares nothing with sipcore.

The judges are HiGHS on a grid, mpmath, enumeration and the compiled code. `python tests/crossed.py 5000` solves so
many, and counts the false claims, the crashes and the runs without a verdict. A second number is the first seed.

Random data is in general position, and people's is not. So `--data whole` draws whole numbers, in which ties, zeros
and dependent rows are common, and `--data lp` draws ordinary LPs of them, which must get the verdict of HiGHS.
"""

import argparse
import collections
import ctypes
import functools
import itertools
import pickle
import shutil
import subprocess
import tempfile
import warnings
from concurrent import futures
from dataclasses import dataclass, field
from pathlib import Path

import exact_lp
import mpmath
import numpy as np
from numpy.polynomial import chebyshev
from scipy import optimize

import sipcore
from sipcore import Bound, Box, Constraint, Points

VERDICTS = ("optimal", "rounding", "infeasible", "unbounded")
HIGHS = 1e-10  # its tolerances
CLOSE = 2e-7  # of the data's size: what HiGHS's own tolerances leave open
PLAIN = ("sin", "cos", "exp", "log", "sqrt", "tanh")
NUMPY = {name: getattr(np, name) for name in (*PLAIN, "abs", "where")} | {"max": np.maximum, "min": np.minimum}
MPMATH = {name: getattr(mpmath, name) for name in PLAIN} | {"where": lambda test, u, v: u if test else v}

# Every target is positive, so that any may have a relative error. {k} is a kink, and {p} lies between 1 and 2.
TARGETS = {
    "interval": [
        "exp({p}*s)", "2 + sin(3*{p}*s)", "1/(1 + {p}*s^2)", "sqrt(s + 1.1)", "1 + abs(s - {k})",
        "2 + tanh(4*(s - {k}))", "1 + max(s - {k}, 0)^2", "min(exp(s), exp(2*{k} - s))",
        "where(s < {k}, 3 + (s - {k})^2, 3 + {k} - s)",
    ],
    "half-line": ["(1 + s)/({p} + 2*s)", "1 + exp(-{p}*s)", "1 + exp(-abs(s - 1 - {k}))", "2 + exp(-s)*cos({p}*s)"],
    "box": ["exp({p}*s*t)", "3 + sin({p}*s + t)", "2 + max(s, {p}*t)", "1 + abs(s - {k}) + t^2", "2 + min(s*s, t + 1)"],
}  # fmt: skip
BASES = {
    "interval": [
        ["1", "s", "s^2", "s^3", "s^4", "s^5"],
        ["1", "s", "sin(2*s)", "cos(2*s)", "exp(s)"],
        ["1", "s^2", "s^3", "s^5"],
        ["1", "s", "max(s - 0.25, 0)", "where(s < -0.5, (s + 0.5)^2, 0)"],
    ],
    "half-line": [["1", "1/(1 + s)", "1/(1 + s)^2", "1/(1 + s)^3"], ["1", "exp(-s)", "exp(-2*s)", "s*exp(-s)"]],
    "box": [["1", "s", "t", "s*t", "s^2", "t^2"], ["1", "s", "t", "max(s - 0.25, 0)", "abs(t)"]],
}
KINDS = ["interval"] * 8 + ["intervals"] * 3 + ["table"] * 5 + ["half-line"] * 3 + ["box"]
WHOLE_TARGETS = ["0", "0", "1", "s", "s^2", "s^3 - s", "1 - 2*s^2", "abs(s)", "max(s, 0)"]


def function(text, names=NUMPY):
    return eval(f"lambda s, t=0: {str(text).replace('^', '**')} + 0 * s", dict(names))


def values(text, s):
    return function(text)(*s.reshape(len(s), -1).T)


def matrix(basis, s, hull=(-1, 1)):
    if isinstance(basis, int):
        return chebyshev.chebvander((2 * s - sum(hull)) / (hull[1] - hull[0]), basis)
    return np.column_stack([values(f, s) for f in basis])


@dataclass
class Case:
    """`limits` are (rows, grid, lower, upper), where `rows` maps points to a matrix and the limits are formulas."""

    random: np.random.Generator
    kind: str
    domain: object
    grid: np.ndarray
    target: str
    basis: object
    formulas: bool
    weight: object = None
    c: object = None
    limits: list = field(default_factory=list)
    given: list = field(default_factory=list)  # the same limits, for sipcore
    bounds: object = None  # those of them that `linsip` gets as `bounds`

    def posed(self, text):
        return text if self.formulas or not isinstance(text, str) else function(text)

    def a(self, s):
        return matrix(self.basis, s, (self.grid.min(), self.grid.max()))

    def weights(self, s):
        return 1 / values(self.target, s) if self.weight == "relative" else values(self.weight or 1, s)

    def solve(self, **options):
        if self.c is not None:
            return sipcore.linsip(self.c, self.given, bounds=self.bounds, **options)
        basis = self.basis if isinstance(self.basis, int) else [self.posed(f) for f in self.basis]
        return sipcore.minimax(self.posed(self.target), basis, self.domain, **self.options(), **options)

    def options(self):
        return {"weight": self.weight if self.weight == "relative" else self.posed(self.weight), "bounds": self.given}

    def error(self, x):
        return np.abs(self.weights(self.grid) * (values(self.target, self.grid) - self.a(self.grid) @ x)).max()


def pick(random, options):
    return options[random.integers(len(options))]


def draw(seed):
    random = np.random.default_rng(seed)
    kind, kink = pick(random, KINDS), int(random.integers(-5, 6)) / 8
    line = np.union1d(np.cos(np.linspace(0, np.pi, 4001)), np.arange(-8, 9) / 8)
    side = np.union1d(line[::40], np.arange(-8, 9) / 8)
    table = np.append(random.uniform(-1, 1, random.integers(8, 200)).round(3), [-1, 1])
    domain, grid = {
        "interval": ((-1, 1), line),
        "intervals": ([(-1, -0.25), (0.125, 1)], line[(line <= -0.25) | (line >= 0.125)]),
        "table": (Points(table), table),
        "half-line": (
            (0, np.inf),
            np.unique([0, 1 + kink, *np.geomspace(1e-4, 1e3, 6001), *np.geomspace(1e3, 1e15, 60)]),
        ),
        "box": (Box((-1, 1), (-1, 1)), np.stack(np.meshgrid(side, side), -1).reshape(-1, 2)),
    }[kind]
    family = kind if kind in TARGETS else "interval"
    target = pick(random, TARGETS[family]).format(p=round(random.uniform(1, 2), 2), k=f"({kink})")
    basis = pick(random, BASES[family])
    case = Case(random, kind, domain, grid, target, basis[: random.integers(2, len(basis) + 1)], random.random() < 0.7)
    (general_program if random.random() < 0.35 else fit)(case)
    return case


def fit(case):
    random = case.random
    if case.kind not in ("half-line", "box") and random.random() < 0.5:
        case.basis = int(random.integers(8))
    case.weight = pick(random, [None, None, "relative", "1 + 1/(1 + s^2)"])

    def bound(lower=None, upper=None, at=None, derivative=0):
        grid, rows = case.grid if at is None else at, case.a
        if derivative:
            rows = lambda s: chebyshev.chebval(s, chebyshev.chebder(np.eye(case.basis + 1), derivative)).T  # noqa: E731
        case.limits.append((rows, grid, lower, upper))
        on = None
        if at is not None:
            on = Points(at) if at.ndim > 1 else (at[0], at[0])
        case.given.append(Bound(case.posed(lower), case.posed(upper), on, derivative))

    for shape in random.choice(["none"] * 4 + ["above", "below", "cap", "floor", "pin", "slope"], 2, replace=False):
        at = case.grid[[random.integers(len(case.grid) * 3 // 4)]]
        level = round(float(values(case.target, at)[0]), 2)
        if shape in ("above", "below"):
            bound(**{"lower" if shape == "above" else "upper": case.target})
        elif shape in ("cap", "floor"):
            bound(**{"lower" if shape == "floor" else "upper": level})
        elif shape == "pin":
            bound(level, level, at)
        elif shape == "slope" and isinstance(case.basis, int):
            bound(lower=0, derivative=int(random.integers(1, 3)))


def general_program(case):
    """The least mean above the target, with ordinary constraints. Some are infeasible, and some unbounded."""
    random, n = case.random, len(case.basis)
    case.c = case.a(case.grid[: len(case.grid) * 3 // 4]).mean(axis=0).round(4)
    if random.random() < 0.1:
        case.c = random.integers(-3, 4, n) + 0.3
    upper = f"{case.target} + {pick(random, [0.01, 0.3, 2])}" if random.random() < 0.25 else None
    case.limits.append((case.a, case.grid, case.target, upper))
    case.given.append(
        Constraint(list(map(case.posed, case.basis)), case.domain, case.posed(case.target), case.posed(upper))
    )
    for _ in range(random.integers(3)):
        row, limit = random.integers(-3, 4, n).astype(float), int(random.integers(-2, 7))
        sides = pick(random, [(limit, limit), (limit, limit), (limit, None), (None, limit)])
        add_row(case, row, sides)


def add_row(case, row, sides, as_a_constraint=True):
    case.limits.append((lambda s: np.tile(row, (len(s), 1)), np.zeros(1), *sides))
    if as_a_constraint:
        case.given.append(Constraint(row.tolist(), (0, 0), *sides))


def whole_sides(random, most=3):
    limit = pick(random, [0, int(random.integers(-most, most + 1))])
    return pick(random, [(limit, None), (None, limit)] * 2 + [(limit, limit), (limit, limit + 2)])


def draw_whole(seed):
    """Powers of s, a target that they often match, and an objective that is often a sum of their rows."""
    random = np.random.default_rng(seed)
    line, table = np.arange(-2048, 2049) / 2048, np.arange(-3.0, 4)
    kind, domain, grid = pick(random, [("interval", (-1, 1), line), ("table", Points(table), table)])
    basis = BASES["interval"][0][: random.integers(1, 6)]
    case = Case(random, kind, domain, grid, pick(random, WHOLE_TARGETS), basis, random.random() < 0.7)
    if random.random() < 0.4:
        for at in random.integers(-1, 2, random.integers(3)).tolist():
            sides = whole_sides(random, 1)
            everywhere = None in sides and random.random() < 0.5
            case.limits.append((case.a, grid if everywhere else np.array([float(at)]), *sides))
            case.given.append(Bound(*sides, on=None if everywhere else (at, at)))
        return case
    touched = np.array([-1, -0.5, 0, 0.5, 1] if kind == "interval" else table)
    case.c = 16 * random.integers(3, size=len(touched)) @ case.a(touched)
    if random.random() < 0.2:
        case.c = random.integers(-3, 4, len(basis)).astype(float)
    case.limits.append((case.a, grid, case.target, None))
    case.given.append(Constraint(list(map(case.posed, basis)), domain, case.posed(case.target)))
    for _ in range(random.integers(3)):
        add_row(case, random.integers(-2, 3, len(basis)).astype(float), whole_sides(random))
    return case


def draw_lp(seed):
    """Up to six unknowns. A row may repeat another, and the objective may repeat a row."""
    random = np.random.default_rng(seed)
    n, most = int(random.integers(1, 7)), pick(random, [1, 3, 3, 9])
    case = Case(random, "lp", None, np.zeros(1), "0", ["1"] * n, True)
    rows = list(random.integers(-most, most + 1, (random.integers(6), n)).astype(float))
    case.c = rows[0] if rows and random.random() < 0.2 else random.integers(-most, most + 1, n).astype(float)
    for row in rows:
        lower, upper = whole_sides(random, most)
        add_row(case, row, (lower, upper))
        if random.random() < 0.15:  # it is redundant, or with the first it makes an equality
            twice = [None if limit is None else 2 * limit for limit in (lower, upper)]
            add_row(case, 2 * row, twice[:: pick(random, [1, -1])] if None in twice else twice)
    sides = [whole_sides(random, most) if not rows or random.random() < 0.8 else (None, None) for _ in range(n)]
    case.bounds = pick(random, [sides, None])
    for row, own in zip(np.eye(n), sides, strict=True):
        if own != (None, None):
            add_row(case, row, own, as_a_constraint=case.bounds is None)
    return case


DRAWS = {"general": draw, "whole": draw_whole, "lp": draw_lp}


def inequalities(case, thin=lambda owner, grid: grid):
    """G @ x >= h on the grids of all limits."""
    G, h = [np.zeros((0, case.a(case.grid[:1]).shape[1]))], [np.zeros(0)]
    for owner, (rows, grid, *sides) in enumerate(case.limits, start=case.c is None):
        s = thin(owner, grid)
        for sign, limit in zip((1, -1), sides, strict=True):
            if limit is not None:
                G, h = [*G, sign * rows(s)], [*h, sign * values(limit, s)]
    return np.vstack(G), np.concatenate(h)


def relaxation(case, result):
    """HiGHS on some points of the grids, and on the result's own. Any points give a lower bound on the optimum."""
    least = least_on(case, result.points, result.owners)
    if least == -np.inf:  # the result's points can be so close together that HiGHS fails on them
        return least_on(case, result.points[:0], result.owners[:0])
    return least


def least_on(case, points, owners):
    def thin(owner, grid):
        own = points[owners == owner]
        own = own.reshape(len(own), own[:1].size or grid[0].size)[:, : grid[0].size].reshape(-1, *grid.shape[1:])
        halves = grid[np.isin(grid, [-0.5, 0, 0.5])] if grid.ndim == 1 else grid[:0]  # where whole data has its ties
        return np.concatenate([grid[:: len(grid) // 150 + 1], grid[-1:], halves, np.minimum(own, grid.max())])

    (G, h), c = inequalities(case, thin), case.c
    if c is None:
        s = thin(0, case.grid)
        A, b = case.a(s) * case.weights(s)[:, None], values(case.target, s) * case.weights(s)
        G = np.column_stack([np.repeat([0, 1], [len(h), 2 * len(b)]), np.vstack([G, A, -A])])
        h, c = np.concatenate([h, b, -b]), np.eye(G.shape[1])[0]
    tight = {"primal_feasibility_tolerance": HIGHS, "dual_feasibility_tolerance": HIGHS}
    for options in (tight, {"presolve": False}):
        answer = optimize.linprog(c, -G, -h, bounds=(None, None), options=options)
        if answer.status in (0, 2):
            break
    return {0: answer.fun, 2: np.inf}.get(answer.status, -np.inf)


def false_claims(case, result):
    least, (G, h) = relaxation(case, result), inequalities(case)
    if result.status == "infeasible":
        if least < np.inf:
            yield f"infeasible, but HiGHS reaches {least} on the points of the proof"
        return
    x, value = (result.coefficients, result.error) if case.c is None else (result.x, result.fun)
    if not np.isfinite(value):
        return
    x = np.array(x, float)
    size = 1 + np.abs(x).max()
    if (worst := (h - G @ x).max(initial=0)) > 1e-11 * size:
        yield f"a constraint is broken by {worst}"
    measured = case.error(x) if case.c is None else case.c @ x
    if measured > value + 1e-11 * size:
        yield f"it reports {value}, but has {measured}"
    if result.status == "unbounded" and not (case.c @ result.ray < 0 and (G @ result.ray).min() >= -1e-12):
        yield "its ray is none"
    room = CLOSE * size + HIGHS * np.abs(result.multipliers).sum()  # at a forced tangency, the multipliers are huge
    if result.lower_bound > least + room or (result.success and value > least + room):
        yield f"the bounds {result.lower_bound} and {value}, where its own points prove {least}"


def follow_lowest_degree(case, fit):
    if isinstance(case.basis, int) and fit.error > 1e-9:
        wanted = 1.01 * fit.error
        lowest = sipcore.lowest_degree(case.posed(case.target), case.domain, wanted, max_degree=8, **case.options())
        degree = len(lowest.coefficients) - 1
        if lowest.status == "unreachable" or (lowest.success and (degree > case.basis or lowest.error > wanted)):
            yield f"lowest_degree is {lowest.status} at degree {degree}"
        elif not lowest.success:
            yield f"lowest_degree has no verdict: {lowest.status}"
        elif degree:
            case.basis = degree - 1
            if relaxation(case, case.solve()) < wanted - CLOSE:
                yield f"degree {degree} is not the lowest"


def follow_precision(case, fit):
    if case.formulas and not case.given and case.kind.startswith("interval"):
        precise = case.solve(precision=100)
        yield from false_claims(case, precise)
        with mpmath.workprec(200):
            f, w = (
                function(case.target, MPMATH),
                function(case.weight or 1, MPMATH) if case.weight != "relative" else None,
            )
            errors = [abs(f(s) - precise(s)) * (w(s) if w else 1 / f(s)) for s in map(mpmath.mpf, precise.points)]
        if not precise.success or any(abs(error / precise.error - 1) > 1e-8 for error in errors):
            yield f"in high precision it is {precise.status} at {precise.error}, where mpmath finds {errors}"


def follow_quantize(case, fit):
    if case.kind == "box" or len(fit.coefficients) > 3:
        return
    name = pick(case.random, ["float16", "fixed6", "fixed3"])
    machine = sipcore.quantize(fit, name, max_seconds=2)
    if isinstance(case.basis, int):
        to_series = np.linalg.lstsq(case.a(case.grid), np.vander(case.grid, case.basis + 1, increasing=True))[0]
    else:
        to_series = np.eye(len(case.basis))
    if not machine.success:
        return
    x, (G, h) = machine.coefficients, inequalities(case)
    grains = np.spacing(np.abs(x).astype("float16")) if name == "float16" else np.full(len(x), 2.0 ** -int(name[5:]))
    if np.any(x % grains) or case.error(to_series @ x) > machine.error + 1e-11 or np.any(G @ to_series @ x < h - 1e-11):
        yield f"the machine coefficients {x} are not what they claim"
    for steps in itertools.product((-1, 0, 1), repeat=len(x)):
        rival = to_series @ (x + steps * grains)
        if np.all(G @ rival > h + 1e-5) and case.error(rival) * (1 + 1e-4) + 1e-11 < machine.lower_bound:
            yield f"{name} coefficients beat the lower bound {machine.lower_bound}"


def follow_certify(case, fit):
    if case.formulas and not case.given and case.kind not in ("box", "half-line"):
        proof = sipcore.certify(fit, max_boxes=3000)
        if proof.upper < case.error(fit.coefficients) - 1e-13 or proof.lower > fit.error + 1e-13:
            yield f"the certificate {proof} excludes the error {fit.error}"


def follow_code(case, fit):
    if not (case.formulas or isinstance(case.basis, int)):
        return
    s, names = case.grid[:: len(case.grid) // 7].reshape(-1, case.grid[0].size).tolist(), {}
    exec(fit.code("python"), names)
    codes = {"python": names["approximant"], "sympy": lambda *p: fit.expression.subs(dict(zip("st", p, strict=False)))}
    if compiler := shutil.which("cc"):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "fit.c").write_text(fit.code("c"))
            flags = "-std=c99 -Wall -Werror -shared -fPIC -o fit.so fit.c -lm"
            subprocess.run([compiler, *flags.split()], cwd=folder, check=True)
            compiled = ctypes.CDLL(f"{folder}/fit.so").approximant
        compiled.restype = ctypes.c_double
        codes["c"] = lambda *p: compiled(*map(ctypes.c_double, p))
    right = case.a(np.array(s).reshape(-1, *case.grid.shape[1:])) @ fit.coefficients
    for language, code in codes.items():
        if np.abs([float(code(*p)) for p in s] - right).max() > 1e-13 * (1 + np.abs(fit.coefficients).sum()):
            yield f"its {language} differs"


def follow_pickle(case, fit):
    twin = pickle.loads(pickle.dumps(fit))
    if twin.error != fit.error or np.abs(twin.residual(case.grid)).max() > fit.error + 1e-11 or repr(twin) != repr(fit):
        yield "it differs after pickling"


FOLLOW_UPS = [follow_lowest_degree, follow_precision, follow_quantize, follow_certify, follow_code, follow_pickle]


def differences(case, result):
    """Of an LP's result from that of HiGHS. Exact arithmetic decides each, and only ours are reported."""
    G, h = inequalities(case)

    def agrees(optimum):
        if np.isinf(optimum):
            return result.status == ("infeasible" if optimum > 0 else "unbounded")
        room = 1e-12 * (1 + abs(optimum))
        return result.success and result.lower_bound <= optimum + room and abs(result.fun - optimum) <= 1e3 * room

    highs = optimize.linprog(case.c, -G, -h, bounds=(None, None))
    if not agrees({0: highs.fun, 2: np.inf, 3: -np.inf}.get(highs.status, np.nan)):
        if not agrees(exact := float(exact_lp.optimum(case.c, G, h))):
            yield f"the exact optimum is {exact}"
        else:
            print(f"HiGHS has the status {highs.status}, but exact arithmetic agrees with ours: {result.status}")
    if np.isfinite(result.fun) and (h - G @ result.x).max() > 1e-12 * (1 + np.abs(result.x).max()):
        yield "its point is infeasible"
    if result.status == "unbounded" and not (case.c @ result.ray < 0 and (G @ result.ray).min() >= -1e-12):
        yield "its ray is none"


def outcome(seed, data="general"):
    """The status, and what was falsely claimed. A crash counts as a false claim."""
    with warnings.catch_warnings(action="ignore"):
        case = DRAWS[data](seed)
        try:
            result = case.solve()
            claims = list((differences if data == "lp" else false_claims)(case, result))
            if data == "general" and case.c is None and result.success and not claims:
                claims += pick(case.random, FOLLOW_UPS)(case, result)
        except Exception as error:
            return "raised", [repr(error)]
    return str(result.status), claims


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("--data", choices=DRAWS, default="general")
    given = parser.parse_args()
    seeds = range(given.first, given.first + given.count)
    statuses, faults = collections.Counter(), 0
    with futures.ProcessPoolExecutor() as pool:
        outcomes = pool.map(functools.partial(outcome, data=given.data), seeds, chunksize=10)
        for seed, (status, claims) in zip(seeds, outcomes, strict=True):
            statuses[status] += 1
            faults += bool(claims)
            if claims or status not in VERDICTS:
                print(seed, DRAWS[given.data](seed).kind, status, *claims, flush=True)
    undecided = len(seeds) - sum(statuses[status] for status in VERDICTS)
    print(dict(statuses), f"{faults} false claims or crashes, {undecided} of {len(seeds)} without a verdict", sep="\n")
