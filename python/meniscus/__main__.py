"""The command `meniscus`, which is also `python -m meniscus`."""

import signal
import sys

from . import _core


def main() -> int:
    """Runs the program with the arguments of this process, and returns its exit status."""
    # The program handles Ctrl-C itself. Python's handler would raise an exception after it has ended in good order.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.command_line(["meniscus", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
