"""The command `sipcore reproduce`."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from threading import current_thread, main_thread
from typing import Any

import yaml

from ..study.comparison import differences
from ..study.files import HOME, INSTALLED
from ..study.parameters import typed
from . import reproduce
from .schedule import Failure


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sipcore", description="An executable paper on uniform approximation.")
    command = parser.add_subparsers(required=True, dest="command").add_parser(
        "reproduce",
        help="run the notebooks, and rewrite their tables and figures",
        description="Run the notebooks through papermill. Nothing is written unless all of them succeed.",
    )
    add = command.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a name, a number or a path (default: all but the benchmark)")
    add("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="set a parameter")
    add("-y", action="append", default=[], metavar="YAML", help='set parameters, as in "tol: 1e-9"')
    add("--out", type=Path, metavar="DIR", help="default: the checkout; ./output with parameters or with no checkout")
    add("--check", action="store_true", help="write nothing, and fail if a compared value differs from DIR's")
    return parser


def _parameters(options: argparse.Namespace) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for text in options.y:
        if not isinstance(pairs := yaml.safe_load(text), dict):
            raise ValueError(f'-y takes "name: value", not {text!r}')
        parameters |= pairs
    return {name: _file(value) or typed(value) for name, value in (parameters | dict(options.p)).items()}


def _file(value: Any) -> str | None:
    """A notebook runs in another folder, so the name of a file here becomes its whole path."""
    named = isinstance(value, str) and os.path.splitext(value)[1] and os.path.isfile(value)
    return os.path.abspath(value) if named else None


def main(arguments: Sequence[str] | None = None) -> int:
    # The workers have sessions of their own, so they would outlive us if SIGTERM ended us without a clean-up.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if current_thread() is main_thread() else None
    try:
        return _reproduce(arguments)
    except KeyboardInterrupt:
        print("sipcore: interrupted. No result was overwritten.", file=sys.stderr)
        return 128 + signal.SIGINT
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


def _reproduce(arguments: Sequence[str] | None) -> int:
    parser = _parser()
    try:
        options = _options(parser, sys.argv[1:] if arguments is None else arguments)
        parameters = _parameters(options)
        jobs = reproduce.assign(reproduce.select(options.notebooks), parameters)
        is_the_paper = not parameters and all(path.is_relative_to(HOME) for path in jobs)
        destination = _destination(options, is_the_paper)
    except (ValueError, yaml.YAMLError) as error:
        parser.error(str(error))
    try:
        neighbours = reproduce.every_notebook() if destination.resolve() == HOME.resolve() else []
        with reproduce.executed(jobs, neighbours) as results:
            if options.check:
                _check(results, destination)
            else:
                _publish(results, destination)
    except (Failure, OSError) as error:
        print(f"sipcore: {error}\nNo result was overwritten.", file=sys.stderr)
        return 1
    return 0


def _options(parser: argparse.ArgumentParser, words: Sequence[str]) -> argparse.Namespace:
    # argparse would take a value such as -s^2 or -1e-3 for an option, unless it holds a space.
    values = {i + 2 for i, word in enumerate(words) if word == "-p"}
    words = [f" {word}" if i in values and word.startswith("-") else word for i, word in enumerate(words)]
    options, more = parser.parse_known_args(words)
    if unknown := [word for word in more if word.startswith("-")]:
        raise ValueError(f"unknown option {unknown[0]}")
    options.notebooks = options.notebooks + more  # they may also follow the options
    return options


def _destination(options: argparse.Namespace, is_the_paper: bool) -> Path:
    """Only the paper as it stands may rewrite a checkout's results."""
    at_home = options.check or (is_the_paper and not INSTALLED)
    destination = options.out or (HOME if at_home else Path("output"))
    if any(place.is_file() for place in (destination, *destination.parents)):
        raise ValueError(f"--out {destination} is not a folder")
    return destination


def _check(results: Path, committed: Path) -> None:
    count, found = differences(results, committed)
    if found:
        raise Failure(f"of {count} values that were compared, some differ:\n  " + "\n  ".join(found))
    if not count:
        raise Failure('no value was compared. Save a table with Output.table, and name a column, as in tight="optimum"')
    print(f"Compared {count} values: all agree with the committed ones.")


def _publish(results: Path, destination: Path) -> None:
    reproduce.publish(results, destination)
    print(f"The results are in {destination}: notebooks/, data/ and figures/.")
