"""Run one command, and turn whatever ends it into an exit status."""

import gc
import importlib
import os
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from jaxfi.cli import messages
from jaxfi.cli.output import destinations
from jaxfi.cli.parser import build_parser
from jaxfi.errors import InputError, JaxfiWarning, MissingExtraError

BAD_INPUT = 2
# What a shell reports for a program that SIGINT or SIGPIPE has ended.
INTERRUPTED, PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Without `argv` this is the whole process, and takes its arguments from the command line."""
    try:
        args = build_parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default", JaxfiWarning)
            warnings.showwarning = messages.warning_printer()
            _run(args, owns_process=argv is None)
    except (InputError, MissingExtraError) as error:
        messages.say("error", str(error))
        return BAD_INPUT
    except MemoryError:
        messages.say("error", "There is not enough memory. Use fewer or shorter series.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return PIPE_CLOSED
    return 0


def _run(args: Namespace, owns_process: bool) -> None:
    destinations.check(args)
    if args.no_cache:
        os.environ["JAXFI_CACHE_DIR"] = ""
    with _ending_at_ctrl_c(owns_process):
        with _collector_paused(owns_process):
            command = importlib.import_module(f"jaxfi.cli.commands.{args.command}")
            from jaxfi.cli.output import report
            from jaxfi.runtime.activity import owning_display

        with owning_display() if getattr(args, "no_progress", False) else nullcontext():
            text, files = report.render(command.run(args), args)
    destinations.write_files(files)
    destinations.write_standard_output(text, owns_process and sys.stdout is sys.__stdout__)


@contextmanager
def _ending_at_ctrl_c(wanted: bool) -> Iterator[None]:
    """Python would wait for compiled code to return. No output is open yet, so there is nothing to undo."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not (wanted and usual and threading.current_thread() is threading.main_thread()):
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def _collector_paused(wanted: bool) -> Iterator[None]:
    """Importing JAX and pandas makes many objects and no garbage, so searching them only costs time."""
    if not wanted:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
