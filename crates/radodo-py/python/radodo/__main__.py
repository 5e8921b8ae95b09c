"""The `radodo` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command line, and returns the exit status."""
    # Python's own handler would only take note, and let the command run to its end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["radodo", *sys.argv[1:]], _native.__file__)


if __name__ == "__main__":
    sys.exit(main())
