"""The `wpcn-sim` command."""

import signal
import sys

from ._engine import command_line


def main() -> None:
    # The command handles Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command_line(["wpcn-sim", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
