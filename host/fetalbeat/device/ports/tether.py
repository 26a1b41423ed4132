"""Runs a command for only as long as our standard input stays open.

A parent that holds the other end of that pipe closes it however it ends, even by `kill -9`, on
every system. This file runs as a script, and imports nothing from the package.
"""

import os
import signal
import subprocess
import sys
import threading


def _kill_at_end_of_input(child: subprocess.Popen[bytes]) -> None:
    os.read(sys.stdin.fileno(), 1)
    child.kill()


def main(command: list[str]) -> int:
    # A handler, unlike SIG_IGN, is not handed down to the child.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    except OSError as error:
        print(error, file=sys.stderr)
        return 1
    threading.Thread(target=_kill_at_end_of_input, args=[child], daemon=True).start()
    return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
