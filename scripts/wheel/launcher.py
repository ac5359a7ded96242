"""The `trmpc` command of the wheel. It stands apart from the client, which takes long to import."""

import os
import signal
import sys


def main() -> None:
    # Python ignores these, and a program that it becomes would go on doing so.
    for ignored in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(ignored, signal.SIG_DFL)
    os.execv(os.path.join(os.path.dirname(__file__), "trmpc"), ["trmpc", *sys.argv[1:]])
