"""The `mbus` command."""

from collections.abc import Sequence
import os
import sys

from ..errors import MBusError
from .parser import parse
from .terminal import CommandError, tell

_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    try:
        args = parse(sys.argv[1:] if argv is None else argv)
        succeeded = args.run(args)
        sys.stdout.flush()
    except (MBusError, CommandError) as err:
        tell(f"mbus: {err}")
        return 1
    except KeyboardInterrupt:
        tell("mbus: Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except OSError as err:
        tell(f"mbus: Cannot write the output: {err.strerror}.")
        _discard_output()
        return 1
    return 0 if succeeded else 1


def _discard_output() -> None:
    """Keep Python from failing again when it flushes standard output on exit."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
