"""Runs a command, and then ends every process that it left, even if it failed or was interrupted."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import FrameType

PR_SET_CHILD_SUBREAPER = 36


def children() -> list[int]:
    lists = Path("/proc/self/task").glob("*/children")
    return [int(pid) for path in lists for pid in path.read_text().split()]


def end_all() -> None:
    """A child's own children become ours when it dies, so this goes on until there are none."""
    while pids := children():
        for pid in pids:
            os.kill(pid, signal.SIGKILL)
        for pid in pids:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(pid, 0)


def stop(number: int, _: FrameType | None) -> None:
    sys.exit(128 + number)


def main() -> int:
    # Only Linux lets a process adopt those that lose their parent.
    if sys.platform != "linux":
        return subprocess.call(sys.argv[1:])
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for number in signals:
        signal.signal(number, stop)
    try:
        command = subprocess.Popen(sys.argv[1:])
        # An adopted process that has ended must be waited for, or it would seem to be running still.
        while (ended := os.wait())[0] != command.pid:
            pass
        code = os.waitstatus_to_exitcode(ended[1])
        return code if code >= 0 else 128 - code
    finally:
        for number in signals:
            signal.signal(number, signal.SIG_IGN)
        end_all()


if __name__ == "__main__":
    sys.exit(main())
