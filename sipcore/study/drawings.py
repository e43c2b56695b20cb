"""The figures of chapters 0 to 5. Each is drawn from what the chapter has computed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import animation
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import extreme
from ..directions import largest_step, near_active
from ..numerics import Array
from ..numerics.searches import search
from ..problem import Program
from ..results import Fit
from . import plots
from .plots import look, looks, panels
from .problems import SMALL, Problem, point

LIMITS: dict[str, Any] = {"color": "C1", "linestyle": "--", "linewidth": 1}
GUIDE: dict[str, Any] = {"color": "0.4", "linewidth": 0.8}
CONTOURS: dict[str, Any] = {"colors": "0.7", "linewidths": 0.7}
PATH: dict[str, Any] = {"markersize": 3, "linewidth": 1}
ZIGZAG: dict[str, Any] = {"markersize": 2.5, "linewidth": 0.7, "linestyle": "-"}
OPTIMUM: dict[str, Any] = {"markersize": 10, "markerfacecolor": "none", "markeredgewidth": 0.8}

VALLEY = (-0.2, 0.2), (-1.5e-3, 1e-3)  # along and across the valley of Example 2.2, from its optimum
VALLEY_LEVELS = 1e-3 * np.array([0.1, 0.3, 0.6, 1, 2, 4])  # of the excess of its error
VALLEY_POINTS = 2000  # of the interval, on which that is measured
VALLEY_TICKS = 4
JAMMED = slice(6, 31)  # the iterates that the close view shows
CONTOUR_POINTS = 161  # along each side
HEADROOM = 1.15  # a picture of an error has room for so many times its limits


def _one_legend(figure: Figure, ax: Axes) -> Figure:
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper")
    return figure


def iterates(problem: Problem, fit: Fit) -> Figure:
    """The error at the start, on the way and at the end."""
    frames = fit.replay().frames
    figure, axes = panels(3, height=2.7)
    midway = next((frame for frame in frames if frame.limit < 5 * fit.error), frames[-1])
    for ax, frame in zip(axes, (frames[0], midway, frames[-1]), strict=True):
        frame.draw(ax, HEADROOM * frame.limit)
        ax.set_title(f"iteration {frame.iteration}: largest error {frame.limit:.4g}")
    active = extreme.constr(problem.program(), point(fit)).s
    axes[-1].plot(active, fit.residual(active), "o", color="C1")
    axes[0].set_ylabel("error")
    figure.suptitle(f"A polynomial of degree {len(problem.basis) - 1} for {problem.title}", fontsize=11)
    return figure


def animate(fit: Fit, path: Path) -> None:
    """A replay as a GIF, on a scale that closes in more slowly than the limits."""
    frames = fit.replay().frames
    figure, ax = plt.subplots(figsize=(7, 2.8), layout="none")
    figure.subplots_adjust(0.1, 0.17, 0.98, 0.89)
    frames = [frame for frame in frames if frame.limit > fit.error * (1 + 1e-4)] + frames[-1:] * 3

    def draw(i: int) -> Sequence[Any]:
        ax.clear()
        frames[i].draw(ax, HEADROOM * np.sqrt(frames[i].limit * frames[max(i - 3, 0)].limit))
        ax.set(ylabel="error", title=frames[i].caption)
        return []

    animation.FuncAnimation(figure, draw, len(frames)).save(path, animation.PillowWriter(fps=2), dpi=90)
    plt.close(figure)


def candidates(xs: Sequence[float]) -> Figure:
    """The small problem's error for a few values of its coefficient."""
    figure, axes = panels(len(xs), height=2.6, sharey=True)
    s = np.linspace(0, 1, 201)
    for ax, x in zip(axes, xs, strict=True):
        error = s**2 - x * s
        ax.plot(s, error)
        for sign in (1, -1):
            ax.axhline(sign * np.abs(error).max(), **LIMITS)
        ax.set(xlabel="$s$", title=f"$x_1$ = {x:.3g}: largest error {np.abs(error).max():.3f}")
    axes[0].set_ylabel("error $s^2 - x_1 s$")
    return figure


def region(optimum: Array) -> Figure:
    """Some half-planes of the small problem, and what all of them leave."""
    rows = SMALL.program().grid(13)
    x = np.array([0, 1.8])
    figure, (ax,) = panels(height=3.8)
    for i, (sign, label) in enumerate([(1, r"$x_0 + s x_1 \geq s^2$"), (-1, r"$x_0 - s x_1 \geq -s^2$")]):
        side = rows[rows.sign == sign]
        ax.plot(x, side.b - np.outer(x, side.V[:, 1]), linewidth=0.7, **look(i))[0].set_label(label)
    plots.region(ax, SMALL, *x)
    ax.plot(optimum[1], optimum[0], "k*", markersize=12, label="optimum")
    ax.set_ylim(0, 1)
    ax.legend(loc="upper center")
    return figure


def error_and_slacks(problem: Problem, fit: Fit) -> Figure:
    figure, (left, right) = panels(2)
    fit.plot(left).set_title(f"The best error for {problem.title}")
    plots.slacks(right, problem.program(), point(fit), epsilon=1e-3 * fit.error)
    right.set_title("Its two slacks")
    return _one_legend(figure, right)


def primal_and_dual(problem: Problem, upper: pd.Series, lower: pd.Series) -> Figure:
    figure, (ax,) = panels()
    above = upper - problem.bracket[0]
    below = problem.bracket[1] - lower[lower > 0]
    ax.semilogy(above.clip(lower=1e-15), label="primal values of A3, from above", **look("A3", marker=True))
    ax.semilogy(below.clip(lower=1e-15), label="dual values of the exchanges, from below", **look("auto", marker=True))
    ax.set(xlabel="iteration", ylabel="distance from the optimum", title=problem.title)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def three_points(program: Program, points: Mapping[str, Array]) -> Figure:
    """Where each point lies in the small problem's region, and its slacks."""
    figure, (first, *axes) = panels(1 + len(points), columns=2, height=2.7)
    plots.region(first, SMALL, 0, 1.8)
    first.set_ylim(0, 1)
    for ax, (name, y) in zip(axes, points.items(), strict=True):
        first.plot(y[1], y[0], "ko")
        first.annotate(name, (y[1], y[0]), (0, 7), textcoords="offset points", ha="left" if y[1] < 1 else "right")
        plots.slacks(ax, program, y)
        ax.set_title(f"{name}: $y$ = ({y[0]:g}, {y[1]:g})")
    return _one_legend(figure, axes[0])


def examples(fits: Mapping[str, tuple[Problem, Fit]]) -> Figure:
    figure, axes = panels(len(fits), height=2.8)
    for ax, (title, (problem, fit)) in zip(axes, fits.items(), strict=True):
        s = extreme.constr(problem.program(), point(fit)).s
        fit.plot(ax).plot(s, fit.residual(s), "o", color="C1")
        ax.set_title(f"{title}: {extreme.classify(problem.program(), point(fit))}")
    return figure


def optima(problems: Mapping[str, tuple[Program, Sequence[Sequence[float]]]]) -> Figure:
    """For each problem, whose least error is 1, the errors of x = 0 and of any other optimum."""
    figure, axes = panels(len(problems), height=2.7, sharey=True)
    for ax, (title, (program, best)) in zip(axes, problems.items(), strict=True):
        (family,) = program.families
        points = [np.append(1.0, x) for x in best]
        for i, (y, label) in enumerate(zip(points, ["$x = 0$", "another optimum"], strict=False)):
            ax.plot(family.scan, -family.scan_excess(y), label=label, **look(2 * i))
        active = extreme.constr(program, points[0])
        ax.plot(active.s, active.sign, "o", color="C1")
        for limit in (-1, 1):
            ax.axhline(limit, **LIMITS)
        ax.set(xlabel="$s$", title=title)
    axes[0].set_ylabel("error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def slacks_along(program: Program, points: Mapping[str, Array], zero: float = 1e-8) -> Figure:
    figure, axes = panels(len(points), columns=2 if len(points) == 4 else 3, height=2.7)
    for ax, (title, y) in zip(axes, points.items(), strict=True):
        plots.slacks(ax, program, y, zero)
        ax.set_title(title)
    return _one_legend(figure, axes[0])


def selections(program: Program, ys: Sequence[Array]) -> Figure:
    """The minima that three values of epsilon select, at the iterate where they differ most."""

    def sizes(y: Array) -> list[int]:
        return [len(near_active(program, y, epsilon)[0]) for epsilon in (1e-8, y[0], np.inf)]

    y = max(ys, key=lambda y: (len(set(sizes(y))), sizes(y)[-1]))
    figure, axes = panels(3, height=3, sharey=True)
    for ax, label, epsilon, size in zip(axes, ["0", "x_0", r"\infty"], (1e-8, y[0], np.inf), sizes(y), strict=True):
        plots.slacks(ax, program, y, epsilon)
        ax.axhline(y[0], color="0.4", linestyle=":", label="$x_0$")
        ax.set_title(rf"$\varepsilon = {label}$ selects {size}")
    return _one_legend(figure, axes[0])


def mending(program: Program, y: Array, directions: Mapping[str, Array], around: float) -> Figure:
    """The slack z2 near its zero, after three steps along each direction."""
    s = around + np.linspace(-0.36, 0.28, 401)
    side = program.rows(0, np.full(len(s), -1), s)
    figure, axes = panels(2, sharey=True)
    for ax, (name, d) in zip(axes, directions.items(), strict=True):
        for i, mu in enumerate((0, 0.25, 0.5)):
            z = side.slack(y + mu * d)
            ax.plot(s, z, label=rf"$\mu$ = {mu}", **look(i))
            ax.fill_between(s, np.minimum(z, 0), color="0.3", alpha=0.35, linewidth=0)
        ax.axhline(0, **GUIDE)
        ax.set(xlabel="$s$", title=f"Along {name}", ylim=(-0.015, 0.09))
    axes[0].set_ylabel(r"$z_2(y + \mu d, s)$")
    return _one_legend(figure, axes[0])


def step(program: Program, y: Array, d: Array) -> Figure:
    """Lemma 3.2's ratios, and the least slack as a function of the step."""
    mu = largest_step(program, y, d).mu
    s = program.families[0].scan
    figure, (left, right) = panels(2)
    for i, sign in enumerate((1, -1)):
        side = program.rows(0, np.full(len(s), sign), s)
        left.plot(s, -side.V @ d / np.maximum(side.slack(y), 1e-12), label=f"$L_{i + 1}$", **look(i))
    left.axhline(1 / mu, color="0.4", linestyle=":", label=r"$1/\mu^*$")
    left.set(xlabel="$s$", ylabel="ratio", ylim=(-2 / mu, 1.3 / mu), title="The paper's form: the highest ratio")
    left.legend(loc="lower left")
    steps = np.linspace(0, 1.4 * mu, 71)
    right.plot(steps, [search(program, y + t * d)[1].min() for t in steps], color="C2")
    right.plot(mu, 0, "ko")
    right.axhline(0, **GUIDE)
    right.set(xlabel=r"step $\mu$", ylabel="least slack", title=r"Our form: $\mu^*$ is the root")
    return figure


def _arrow(ax: Axes, label: str, tail: Array, move: Array, colour: str, label_offset: tuple[int, int]) -> None:
    """The offset is in points."""
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.6, "shrinkA": 0, "shrinkB": 0}
    before_the_middle = tuple((tail + move / 2.5)[::-1])
    ax.annotate("", tuple((tail + move)[::-1]), tuple(tail[::-1]), arrowprops=style)
    ax.annotate(label, before_the_middle, label_offset, textcoords="offset points", color=colour, ha="center")


def one_iteration(ax: Axes, y: Array, d: Array, g: Array, path: Array) -> None:
    """Points are (x0, x1), and x0 is drawn upwards."""
    plots.region(ax, SMALL, low=0.4, high=1.35)
    _arrow(ax, "$d^*$", y, d, "C1", label_offset=(8, -10))
    _arrow(ax, "$g^*$", y + d, g, "C2", label_offset=(0, -16))
    _arrow(ax, "$d^* + g^*$", y, d + g, "C0", label_offset=(-8, 12))
    ax.plot(*path.T[::-1], "k.", label="iterates")
    ax.set(ylim=(0.05, 0.45), title="The small problem, and the iteration of chapter 3")
    ax.legend(loc="upper center")


def paths(y: Array, d: Array, g: Array, small: Fit, example: Problem, fits: Mapping[str, Fit]) -> Figure:
    figure = plt.figure(figsize=(10, 6.4))
    top, bottom = figure.subfigures(2, 1, height_ratios=[1.15, 1], squeeze=False)[:, 0]
    one_iteration(top.subplots(), y, d, g, np.stack(small.history["y"]))
    wide, close = bottom.subplots(1, 2)
    _over_the_valley(wide, close, example, fits)
    return figure


def _over_the_valley(wide: Axes, close: Axes, example: Problem, fits: Mapping[str, Fit]) -> None:
    """The iterates, measured from the optimum along the valley's tangent and across it, and the longest run's jam."""
    best = example.solve()
    turn = _axes_of_the_valley(example, best)
    paths = {name: (np.stack(fit.history["y"])[:, 1:] - best.coefficients) @ turn.T for name, fit in fits.items()}

    styles = looks(list(fits), marker=True)
    wide.contour(*_excess_over_the_valley(example, best, turn), VALLEY_LEVELS, **CONTOURS)
    for name, path in paths.items():
        label = f"{name}: {fits[name].nit} iterations" + ("" if fits[name].success else ", unfinished")
        wide.plot(*path.T, label=label, **PATH, **styles[name])
    wide.plot(0, 0, "k*", **OPTIMUM)
    wide.set(xlim=VALLEY[0], ylim=VALLEY[1], title="Example 2.2: the contours of the largest error")
    wide.legend(loc="lower right", frameon=True, framealpha=1, edgecolor="none")

    longest = max(fits, key=lambda name: fits[name].nit)
    close.plot(*paths[longest][JAMMED].T, **styles[longest] | ZIGZAG)
    close.set(title=f"A closer view of {longest}, iterations {JAMMED.start} to {JAMMED.stop - 1}")
    for ax in (wide, close):
        ax.set(xlabel="along the valley", ylabel="across the valley")
        ax.ticklabel_format(style="plain", useOffset=False)
        ax.locator_params(nbins=VALLEY_TICKS)
        ax.grid(False)


def _axes_of_the_valley(example: Problem, best: Fit) -> Array:
    """Unit vectors along it and across it. The peak at the end of the interval changes with the second alone."""
    (family,) = example.program().families
    across = family.data(best.points[-1:])[0][0]
    across = across / np.linalg.norm(across)
    return np.array([[across[1], -across[0]], across])


def _excess_over_the_valley(example: Problem, best: Fit, turn: Array) -> tuple[Array, Array, Array]:
    """A grid along and across it, and the largest error there less the optimum."""
    along, across = np.meshgrid(*(np.linspace(low, high, CONTOUR_POINTS) for low, high in VALLEY))
    a, b = example.program().families[0].sample(VALLEY_POINTS)
    x = best.coefficients + np.stack([along, across], axis=-1) @ turn
    return along, across, np.array([np.abs(row @ a.T - b).max(axis=1) for row in x]) - best.error


def convergence(runs: Mapping[tuple[Problem, str], Fit]) -> Figure:
    problems = list(dict.fromkeys(problem for problem, _ in runs))
    figure, axes = panels(len(problems), height=2.4, sharey=True)
    styles = looks(list(dict.fromkeys(method for _, method in runs)))
    for (problem, method), fit in runs.items():
        ax = axes[problems.index(problem)]
        excess = np.maximum(fit.history["objective"] - problem.bracket[0], 1e-14)
        ax.semilogy(excess, label=method, **styles[method])
        ax.plot(excess[fit.history["kind"] == "purify"], ".", color=styles[method]["color"])
        ax.set_title(f"{problem.name}, $n$ = {len(problem.basis)}")
        ax.xaxis.get_major_locator().set_params(integer=True, nbins=6)  # type: ignore[call-arg]
    figure.supxlabel("iteration (dots are purifying moves)", fontsize=10)
    figure.supylabel("$x_0$ minus the optimum", fontsize=10)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def accuracy(runs: pd.DataFrame, delta: float) -> Figure:
    """How many decimals of the optimum each published and each literal run has."""
    figure, axes = panels(2, height=3.8, sharey=True, sharex=True)
    names = list(runs["problem"].unique())
    styles = looks(list(runs["method"].unique()), marker=True)
    for ax, column, title in zip(axes, ("published_error", "error"), ("Published", "Our runs"), strict=True):
        for i, (method, own) in enumerate(runs.groupby("method")):
            distance = (own.get(column, np.nan) - own["optimum"]).abs()
            place = own["problem"].map(names.index) + 0.6 / len(styles) * (i - (len(styles) - 1) / 2)
            style = styles[str(method)] | {"linestyle": ""}
            ax.semilogx(distance.clip(lower=1e-17), place, label=str(method).removesuffix("-literal"), **style)
        ax.axvline(delta, label=r"$\delta$", **GUIDE)
        ax.set(xlabel="distance of the error from the optimum", title=title)
    name_the_rows(axes[0], names)
    return _one_legend(figure, axes[0])


def counts(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """The methods side by side on each problem. A table has problems as rows and methods as columns."""
    figure, axes = panels(len(tables), height=4, sharey=True, sharex=True)
    for ax, (title, table) in zip(axes, tables.items(), strict=True):
        for i, (method, style) in enumerate(looks(list(table)).items()):
            place = np.arange(len(table)) + 0.8 / table.shape[1] * (i - (table.shape[1] - 1) / 2)
            label = f"{method}: {table[method].sum():.0f} in all"
            ax.barh(place, table[method], 0.8 / table.shape[1], color=style["color"], label=label)
        name_the_rows(ax, list(table.index))
        ax.set(title=title, xlabel="iterations")
        ax.legend(loc="upper right")
    return figure


def name_the_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Name the heights 0, 1, ... from the top down."""
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)
