"""The `sunward` command. Each subcommand is a module here with a `run(args)`, imported only when it is called."""

import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from edge.cli.arguments import parser
from hal.allocator import keep_freed_memory, loading_for_good
from hal.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    # The arrays are small: a pool of threads only spins, and heats the dome.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
    try:
        args = parser().parse_args(argv)
        keep_freed_memory()
        logging.basicConfig(format="%(message)s")
        with loading_for_good():
            command = import_module(f"edge.cli.{args.command}")
        return command.run(args) or 0
    except InputError as error:
        return _report_error(str(error))
    except BrokenPipeError:  # The reader, such as `head`, has closed the pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _report_error(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    except KeyboardInterrupt:
        return 130


def _report_error(message: str) -> int:
    print("sunward:", " ".join(message.splitlines()), file=sys.stderr)
    return 2
