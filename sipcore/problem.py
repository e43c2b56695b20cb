"""Section 1: the linear semi-infinite program, min c @ y subject to v(s) @ y >= b(s) for all s.

Approximation is the case y = (x0, x), c = (1, 0, ..., 0), with the two slacks of (PA2):
z1 = x0 + (a @ x - b) and z2 = x0 - (a @ x - b). They are the signs +1 and -1 of one `Family`.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .inputs.bases import Basis
    from .inputs.functions import Function
    from .numerics.indexsets import IndexSet, Minima

Array = NDArray[Any]
Ends = tuple[float, float]

EPS = float(np.finfo(float).eps)
GAUGE_POINTS = 64  # the size of a slack's terms is read off so many points of the scan


@dataclass
class Meter:
    """The work that has been done on a program. Both slacks at one point are one evaluation."""

    searches: int = 0
    evaluations: int = 0  # points at which a slack or a row was computed; a scan counts at its length
    slopes: int = 0  # points at which their derivatives were
    seconds_step: float = 0.0  # spent on step lengths


class Family:
    """The constraints z(y, s) = level * y[0] + sign * |weight(s)| * (a(s) @ x - limit(s)) >= 0.

    They hold for every s in one index set and for each of `signs`; x is the last n entries of y.
    `owner` numbers the user's argument behind the family. `equality` marks lower == upper.
    """

    undivided: "Family | None" = None  # the same constraints before `inputs/vanishing.py` divided out their zeros

    def __init__(
        self,
        index_set: "IndexSet",
        basis: "Basis",
        limit: "Function",
        signs: tuple[int, ...],
        weight: "Function | None" = None,
        level: float = 0.0,
        owner: int = 0,
        equality: bool = False,
    ) -> None:
        self.index_set = index_set
        self.basis = basis
        self.limit = limit
        self.signs = signs
        self.weight = weight
        self.level = level
        self.owner = owner
        self.equality = equality
        self.finite = equality or index_set.finite  # amounts to finitely many constraints
        self.meter = Meter()

        # The scan is evaluated once. It brackets the minima of z, and never stands in for them.
        self._a = basis.on_scan(index_set)
        self._b = limit(self.scan)
        self._w = np.abs(weight(self.scan)) if weight else None
        self._gauge = np.abs(self.sample(min(GAUGE_POINTS, basis.sample_size(index_set)))[0])
        self.column_sizes = self._gauge.max(axis=0)
        self.a_size = float(self.column_sizes.max())
        self.b_size = float(np.abs(self._b * self._w if weight else self._b).max())

    @property
    def scan(self) -> Array:
        return self.index_set.scan

    @property
    def interval(self) -> Ends:
        return self.index_set.ends

    @property
    def functions(self) -> list["Function"]:
        return [f for f in (self.limit, self.weight, *self.basis.blocks) if f]

    def with_level(self, level: float) -> "Family":
        other = copy.copy(self)
        other.level = level
        return other

    def with_meter(self, meter: Meter) -> "Family":
        other = copy.copy(self)
        other.meter = meter
        return other

    def without_limit(self) -> "Family":
        return Family(self.index_set, self.basis, self.limit.zero(), self.signs, self.weight, equality=self.equality)

    def data(self, s: Array) -> tuple[Array, Array]:
        """Weighted a and b at any indices."""
        self.meter.evaluations += len(s)
        return _weighted(self.basis.matrix(s), self.limit(s), np.abs(self.weight(s)) if self.weight else None)

    def sample(self, count: int) -> tuple[Array, Array]:
        """`data` on about `count` points of the scan."""
        i = self.index_set.spread(count) if count < len(self.scan) else slice(None)
        self.meter.evaluations += len(self._b[i])
        return _weighted(self._a.rows(i), self._b[i], None if self._w is None else self._w[i])

    def excess(self, y: Array, s: Array) -> Array:
        """|weight| * (a @ x - limit): for approximation, minus the error function E."""
        self.meter.evaluations += len(s)
        value = self.basis.combine(y[-self.basis.n :], s) - self.limit(s)
        return value * np.abs(self.weight(s)) if self.weight else value

    def scan_excess(self, y: Array, homogeneous: bool = False) -> Array:
        """`excess` on the scan; with `homogeneous`, as if the limit were zero."""
        self.meter.evaluations += len(self.scan)
        value = self._a.times(y[-self.basis.n :])
        if not homogeneous:
            value -= self._b
        return value if self._w is None else value * self._w

    def noise(self, y: Array, homogeneous: bool = False) -> float:
        """The noise of z where its terms are largest."""
        sizes = self._gauge.dot(np.abs(y[-self.basis.n :]))
        terms = sizes[sizes.argmax()] + self.level * abs(y[0])
        return EPS * float(terms + (0 if homogeneous else self.b_size))

    def index_noise(self, y: Array, s: Array) -> Array:
        """How much the terms of z change from each index to a neighbouring float."""
        s = self.index_set.own(s)
        a, b = self.data(s)
        a_next, b_next = self.data(np.nextafter(s, self.scan[len(self.scan) // 2]))
        return np.abs(a_next - a) @ np.abs(y[-self.basis.n :]) + np.abs(b_next - b)


def pad(s: Array, variables: int) -> Array:
    """Points with a column for each of so many variables. Those that they lack are NaN."""
    s = s.reshape(len(s), -1) if len(s) else s.reshape(0, 1)
    return np.column_stack([s, np.full((len(s), variables - s.shape[1]), np.nan)])


def _weighted(a: Array, b: Array, w: Array | None) -> tuple[Array, Array]:
    return (a, b) if w is None else (a * w[:, None], b * w)


@dataclass(frozen=True)
class Rows:
    """Finitely many constraints V @ y >= b, each with the family, sign and index s that it came from."""

    family: Array
    sign: Array
    s: Array
    V: Array
    b: Array

    def __len__(self) -> int:
        return len(self.s)

    def __getitem__(self, which: Any) -> "Rows":
        return Rows(self.family[which], self.sign[which], self.s[which], self.V[which], self.b[which])

    def slack(self, y: Array) -> Array:
        return self.V.dot(y) - self.b

    def noise(self, y: Array) -> Array:
        return EPS * (np.abs(self.V).dot(np.abs(y)) + np.abs(self.b))

    def by_family(self) -> Iterator[tuple[int, Array]]:
        """Each family that occurs, and the positions of its rows."""
        positions: dict[int, list[int]] = {}
        for i, k in enumerate(self.family.tolist()):
            positions.setdefault(k, []).append(i)
        return ((k, np.array(positions[k])) for k in sorted(positions))

    @staticmethod
    def join(parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        return Rows(*(np.concatenate(columns) for columns in zip(*(vars(p).values() for p in parts), strict=True)))


@dataclass(frozen=True)
class Dual:
    """A point of the dual, (DA) for approximation: weights >= 0 with weights @ rows.V = c."""

    rows: Rows
    weights: Array
    value: float  # weights @ rows.b: no feasible y does better
    noise: float  # of that value


@dataclass(frozen=True)
class Program:
    """Minimise c @ y subject to every family."""

    c: Array
    families: Sequence[Family]
    finder: Callable[[Family, Array], "Minima"] | None = None  # a search for one run, in place of the index sets'
    meter: Meter = field(default_factory=Meter, repr=False)
    last_search: dict[Any, tuple[Rows, Array]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        self.c.flags.writeable = False  # a user's method gets the program itself

    @cached_property
    def levels(self) -> Array:
        return np.array([family.level for family in self.families])

    @cached_property
    def finite(self) -> Array:
        return np.array([family.finite for family in self.families])

    @cached_property
    def equal(self) -> Array:
        return np.array([family.equality for family in self.families])

    @cached_property
    def inequalities(self) -> Array:
        """Which families are neither a fit's error nor an equality."""
        return (self.levels == 0) & ~self.equal

    @cached_property
    def column_sizes(self) -> Array:
        return np.array([family.column_sizes for family in self.families])

    @cached_property
    def variables(self) -> int:
        return max(family.index_set.variables for family in self.families)

    @cached_property
    def approximation(self) -> bool:
        """Whether raising y[0] satisfies every constraint, as in (PA2)."""
        return bool(self.levels.all())

    @cached_property
    def chebyshev(self) -> bool:
        """Whether it is a plain fit by Chebyshev polynomials, for which some things have a short cut."""
        return self.approximation and all(family.basis.chebyshev for family in self.families)

    @cached_property
    def floor(self) -> float:
        """A lower bound that needs no proof: an error is never negative, and a constant objective is zero."""
        return 0.0 if self.levels.any() or not self.c.any() else -np.inf

    @property
    def nfev(self) -> int:
        """At how many points the targets and limits have been evaluated."""
        return sum(limit.nfev for limit in {family.limit for family in self.families})

    def with_meter(self, meter: Meter) -> "Program":
        """The same program for one method. All that is done on it goes on this meter, and no search is known yet."""
        return Program(self.c, [family.with_meter(meter) for family in self.families], self.finder, meter)

    def undivided(self) -> "Program":
        """The same constraints with their zeros, and so without any limit that had to be inferred there."""
        return Program(self.c, [family.undivided or family for family in self.families])

    def recession_cone(self) -> "Program":
        """The same rows with the limit zero. Its points are the directions along which no slack falls."""
        return Program(self.c, [family.without_limit() for family in self.families])

    def rows(self, k: int, sign: Array, s: Array) -> Rows:
        """The constraints of family k at these signs and indices."""
        return self.rows_of([(k, sign, s)])

    def rows_of(self, parts: Sequence[tuple[int, Array, Array]]) -> Rows:
        """The same for several families. V may be large, so it is written in place."""
        V = np.empty((sum(len(s) for *_, s in parts), len(self.c)))
        done = 0
        columns = []
        for k, sign, s in parts:
            family = self.families[k]
            s = family.index_set.own(s)
            own = V[done : done + len(s)]
            done += len(s)
            a, b = family.data(s)
            own[:, 0] = family.level
            np.multiply(a, sign[:, None], out=own[:, -family.basis.n :])
            columns.append((np.full(len(s), k), sign, pad(s, self.variables) if self.variables > 1 else s, sign * b))
        families, sign, s, b = columns[0] if len(parts) == 1 else map(np.concatenate, zip(*columns, strict=True))
        return Rows(families, sign, s, V, b)

    def rows_of_all_signs(self, k: int, s: Array) -> Rows:
        family = self.families[k]
        rows = self.rows(k, np.full(len(s), family.signs[0]), s)
        if len(family.signs) == 1:
            return rows
        V = rows.V.copy()  # the other sign needs no new evaluation
        V[:, -family.basis.n :] *= -1
        return Rows.join([rows, Rows(rows.family, -rows.sign, rows.s, V, -rows.b)])

    def grid(self, count: int) -> Rows:
        """The constraints at `count` spread points of each family."""
        spread = (family.scan[family.index_set.spread(count)] for family in self.families)
        return Rows.join([self.rows_of_all_signs(k, s) for k, s in enumerate(spread)])
