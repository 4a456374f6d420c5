"""A tiny second process that acts when this one dies. It runs this file as a script.

After a segmentation fault, an `exit` in C or a kill, no code of ours runs here. Nor can a worker
watch for that itself, since compiled code may hold its interpreter's lock for ever.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

_BYTES = 65536


class Watchdog:
    """If this process dies, it prints the last message, and kills the `worker` with that id."""

    def __init__(self, worker: int | None = None) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        with suppress(OSError):  # the calls can go on without it
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", __file__, str(worker or "")],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,  # out of the reach of Ctrl-C
            )

    def leave_message(self, line: str) -> None:
        """It replaces the one before. An empty line withdraws that."""
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError):
                self._process.stdin.write(f"{line}\n".encode(errors="replace"))

    def dismiss(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.communicate()


def kill_worker(worker: int) -> None:
    """And the programs that it has started, where the system has process groups."""
    with suppress(OSError):
        os.kill(worker, getattr(signal, "SIGKILL", signal.SIGTERM))
    if os.name == "posix":
        with suppress(OSError):
            os.killpg(worker, signal.SIGKILL)


def _watch(worker: str) -> None:
    tail = b""
    while chunk := os.read(0, _BYTES):  # the input ends when the parent dies
        tail = (tail + chunk)[-_BYTES:]
        time.sleep(0.005)  # waking for every line would disturb the heuristic's timing
    if worker:
        kill_worker(int(worker))
    lines = tail.splitlines()
    if lines and lines[-1]:
        os.write(2, b"\n" + lines[-1] + b"\n")


if __name__ == "__main__":
    _watch(sys.argv[1])
