"""The list of commands, and the exit status of every way they can end."""

from __future__ import annotations

import io
import itertools
import json
import os
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from epitheory import __version__
from epitheory.cli.check import check
from epitheory.cli.crosscheck import crosscheck
from epitheory.cli.derive import derive
from epitheory.cli.discrete import discrete
from epitheory.cli.generate import generate
from epitheory.cli.output import BAD_INPUT, FAULT, INTERRUPTED, UNDECIDED, WRONG, say
from epitheory.cli.percolate import percolate
from epitheory.cli.quasistationary import quasistationary
from epitheory.cli.reproduce import reproduce
from epitheory.cli.simulate import simulate
from epitheory.cli.solve import predict, solve
from epitheory.cli.sweep import sweep
from epitheory.cli.verify import SETTINGS, verify
from epitheory.errors import InputError, NumericalError, UnphysicalKernel
from epitheory.present import plain

_INPUTS = ("--degrees", "--kernel", "--graph")
_OUTPUTS = ("--save", "--out", "--csv", "--plot", "--report")

app = typer.Typer(
    add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
)
app.command()(check)
app.command()(solve)
app.command()(predict)
app.command()(simulate)
app.command()(derive)
app.command(context_settings=SETTINGS)(verify)
app.command()(discrete)
app.command()(percolate)
app.command()(generate)
app.command()(quasistationary)
app.command()(crosscheck)
app.command()(sweep)
app.command()(reproduce)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A workbench for the theory of epidemics on networks.

    Exit status: 0 answered, 1 the thing checked is wrong, 2 bad input, 3 undecided.
    """
    if version or context.invoked_subcommand is None:
        print(f"epitheory {__version__}" if version else context.get_help())
        raise typer.Exit


def _protect_inputs(arguments: Sequence[str]) -> None:
    """Refuse to write an output over one of the command's own inputs, or over another output."""
    words = [part for word in arguments for part in (word.split("=", 1) if word.startswith("--") else [word])]
    files = [(flag, os.path.expanduser(path)) for flag, path in itertools.pairwise(words)]
    outputs = [os.path.realpath(path) for flag, path in files if flag in _OUTPUTS]
    for path in outputs:
        if outputs.count(path) > 1:
            raise InputError(f"{path} is named twice; each output needs a file of its own")
    existing = [(flag, path) for flag, path in files if os.path.isfile(path)]
    for (output, target), (source, path) in itertools.product(existing, repeat=2):
        if output in _OUTPUTS and source in _INPUTS and os.path.samefile(target, path):
            raise InputError(f"{path} is named twice: {output} would overwrite what {source} reads")


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    try:
        _protect_inputs(arguments)
        status = app(list(arguments), prog_name="epitheory", standalone_mode=False) or 0
        sys.stdout.flush()
    except UnphysicalKernel as error:
        say(f"error: {error}")
        if "--json" in arguments:
            print(
                json.dumps(plain({"physical": False, "violations": error.violations, "hints": error.hints}))
            )
        return WRONG
    except InputError as error:
        say(f"error: {error}")
        return BAD_INPUT
    except NumericalError as error:
        say(f"undecided: {error}")
        if "--json" in arguments:
            print(json.dumps({"status": "undecided", "reason": str(error)}))
        return UNDECIDED
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has gone
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except MemoryError:
        say("error: not enough memory for this input")
        return BAD_INPUT
    except Exception as error:
        if hasattr(error, "format_message"):  # typer's usage errors have no public base class
            say(f"error: {error.format_message()}")
            return BAD_INPUT
        if os.environ.get("EPITHEORY_TRACEBACK"):
            raise
        say(f"internal error: {type(error).__name__}: {error} (set EPITHEORY_TRACEBACK=1 for details)")
        return FAULT
    if status == INTERRUPTED:
        say("interrupted")
    return int(status)


def main() -> NoReturn:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.exit(run(sys.argv[1:]))
