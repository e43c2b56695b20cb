"""Problems as values: the paper's, and a seeded catalogue within the paper's hypotheses."""

import functools
import itertools
import random
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..api import minimax
from ..inputs import bases
from ..inputs.fits import Fitting, fitting
from ..inputs.formulas import Formula
from ..inputs.programs import general
from ..inputs.values import constants
from ..numerics import Array
from ..problem import Program
from ..results import Fit, Solution
from . import reference
from .literature import published


@dataclass(frozen=True)
class Problem:
    """The arguments of `minimax` under a name. `group` says where the problem comes from."""

    name: str
    target: Any
    basis: Any
    domain: Any
    weight: Any = None
    start: Any = None
    group: str = ""
    bounds: Any = ()

    def __post_init__(self) -> None:
        for field in ("target", "basis", "domain", "weight", "start", "bounds"):
            object.__setattr__(self, field, _frozen(getattr(self, field)))

    def solve(self, method: Any = "auto", **options: Any) -> Fit:
        options = {"weight": self.weight, "start": self.start, "bounds": self.bounds} | options
        return minimax(self.target, self.basis, self.domain, method=method, **options)

    def program(self) -> Program:
        """(PA2) for this problem."""
        return self.stated(group=False).program

    def stated(self, group: bool) -> Fitting:
        return fitting(self.target, self.basis, self.domain, self.weight, self.bounds, group)

    @property
    def title(self) -> str:
        """The target and the interval, for a figure."""
        return f"${Formula(self.target).latex}$ on {list(self.domain)}" if isinstance(self.target, str) else self.name

    @property
    def bracket(self) -> tuple[float, float]:
        """Bounds on the optimum from the independent solver, for a domain of one interval."""
        if self.bounds:
            raise ValueError("the independent solver takes no bounds")
        ends = _frozen(np.ravel(constants(self.domain, "domain")))
        return _bracket(self.target, self.basis, ends, self.weight)


@dataclass(frozen=True)
class General:
    """The arguments of `linsip` under a name."""

    name: str
    c: Any
    constraints: Any
    bounds: Any = None
    start: Any = None
    group: str = ""

    def stated(self, group: bool) -> Program:
        return general(self.c, self.constraints, group, self.bounds)


def point(fit: Fit | Solution) -> Array:
    """A result as a point of its program, which for (PA2) is y = (x0, x)."""
    return np.append(fit.error, fit.coefficients) if isinstance(fit, Fit) else fit.x


def paper_problem(name: str) -> Problem:
    if name not in PAPER:
        raise ValueError(f"problem must be one of {', '.join(PAPER)}, not {name!r}")
    return PAPER[name]


def _frozen(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return tuple(map(_frozen, value)) if isinstance(value, (list, tuple)) else value


_bracket = functools.lru_cache(maxsize=4096)(reference.bracket)


def first_powers(n: int) -> list[str]:
    """1, s, ..., s^(n-1)."""
    return bases.powers(range(n)) if n > 0 else []


CHEBYSHEV = ["1", "s", "2*s^2 - 1", "4*s^3 - 3*s", "8*s^4 - 8*s^2 + 1", "16*s^5 - 20*s^3 + 5*s"]
PAPER = {
    problem.name: problem
    for problem in [
        Problem("sin", "sin(s)", first_powers(4), (0, 1), group="Table 1"),
        Problem("cos", "cos(s)", first_powers(5), (-1, 1), group="Table 1"),
        Problem("runge", "1/(1 + s^2)", first_powers(5), (0, 1), group="Table 1"),
        Problem("tan", "tan(s)", first_powers(6), (-1, 1), group="Table 1"),
        Problem("gauss", "1 - exp(-s^2)", first_powers(7), (-2, 2), group="Table 1"),
        Problem("trig", "1/(1 + s^2)", ["sin(s)", "cos(s)"], (0, 1), group="Table 2"),
        Problem("line-trig", "1/(1 + s^2)", [*first_powers(2), "sin(s)", "cos(s)"], (0, 1), group="Table 2"),
        Problem("cubic-trig", "1 - exp(-s^2)", [*first_powers(4), "sin(s)", "cos(s)"], (-2, 2), group="Table 2"),
        Problem("chebyshev", "1 - exp(-s^2)", CHEBYSHEV, (-3, 3), group="Table 2"),
        Problem("non-haar", "s^2", ["s", "exp(s)"], (0, 2), group="Table 3"),
        Problem("sin-3", "sin(s)", first_powers(3), (0, 1), group="Table 3"),
        Problem("example-2.1", "s", ["1"], (0, 1), group="Example"),
        Problem("example-2.3", "s^2 - s^4", first_powers(2), (-1, 1), group="Example"),
    ]
}

SMALL = Problem("small", "s^2", ["s"], (0, 1))  # it runs through all the chapters
NINE = [PAPER[name] for name in published().query("table in (1, 2)")["problem"].unique()]  # a fork adds none to these

# Each line below is a family. Every target is analytic on every interval, as Hypotheses 1 to 3 ask.
TARGETS = {
    "exponential": "exp({p}*s/2)",
    "wave": "sin({p}*2*s + {q})",
    "even wave": "cos({p}*2*s)",
    "rational": "1/(1 + {p}*(s - {q})^2)",
    "bell": "1 - exp(-{p}*s^2)",
    "logarithm": "log(s + 2.1 + {q})",
    "root": "sqrt(s + 2.1 + {q})",
    "sigmoid": "tanh({p}*(s - {q}))",
    "arctangent": "atan({p}*s)",
    "damped": "exp(-s/2)*cos({p}*2*s)",
}
BASES = {  # the first three always have the Haar condition; in the others it depends on n and the interval
    "powers": first_powers,
    "chebyshev": lambda n: n - 1,
    "exponentials": lambda n: [f"exp({k - n // 2}*s/2)" for k in range(n)],
    "powers and waves": lambda n: [*first_powers(n - 2), "sin(2*s)", "cos(2*s)"],
    "gappy powers": lambda n: ["1", *first_powers(n + 1)[2:]],
    "no constant": lambda n: [*first_powers(n)[1:], "exp(s)"],
}
INTERVALS = [(0, 1), (-1, 1), (0, 2), (-2, 2), (-1, 2), (0.5, 3)]


def catalogue(size: int = 300, seed: int = 1998) -> list[Problem]:
    """`size` problems with 2 to 8 basis functions. A smaller catalogue is the beginning of a larger one."""
    draw = random.Random(seed)
    pairs = list(itertools.product(TARGETS, BASES))
    draw.shuffle(pairs)
    problems = []
    for i, (target, basis) in zip(range(size), itertools.cycle(pairs)):
        formula = TARGETS[target].format(p=round(draw.uniform(1, 3), 2), q=round(draw.uniform(0.1, 0.9), 2))
        n = draw.randint(2, 8)
        interval = draw.choice(INTERVALS)
        problems.append(Problem(f"{i:03} {target}", formula, BASES[basis](n), interval, group=basis))
    return problems
