"""Print results on stdout, and notes and progress on stderr."""

from __future__ import annotations

import json
import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from epitheory.cli import reading
from epitheory.present import Progress, Result, figures
from epitheory.present.blocks import printable, to_text

ANSWERED, WRONG, BAD_INPUT, UNDECIDED, FAULT, INTERRUPTED = 0, 1, 2, 3, 70, 130

_LOG_INTERVAL = 5.0  # seconds between progress lines when stderr is not a terminal


def say(message: str) -> None:
    """Print one line on stderr."""
    print(printable(" ".join(message.split())), file=sys.stderr)


def show(result: Result, as_json: bool) -> None:
    """Print a result and its notes."""
    for note in result.notes:
        say(f"note: {note}")
    if as_json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    else:
        bold = sys.stdout.isatty() and "NO_COLOR" not in os.environ
        print(to_text(result._blocks(), min(shutil.get_terminal_size((100, 24)).columns, 100), bold))


def draw(result: Any, path: Path | None) -> None:
    """Save a result's figure, if a path is given."""
    if path is not None:
        import matplotlib

        matplotlib.use("agg")
        figures.save(result.plot(), path)


def deliver(result: Result, as_json: bool, save: Path | None, plot: Path | None) -> None:
    """Print a result, and save it and its figure where paths are given."""
    show(result, as_json)
    reading.keep(result, save)
    draw(result, plot)


@contextmanager
def progress() -> Iterator[Progress]:
    """Yield a reporter: a bar on a terminal, an occasional line elsewhere."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress as Bar

        with Bar(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("working", total=None)
            yield lambda label, done, total: bar.update(task, description=label, completed=done, total=total)
        return
    last = time.monotonic()

    def log(label: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _LOG_INTERVAL:
            last = time.monotonic()
            say(f"{label}: {done} of {total}")

    yield log
