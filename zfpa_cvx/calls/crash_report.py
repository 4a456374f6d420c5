"""The script of `guarding.CrashWitness`: when the input ends, print its last line to stderr."""

import os
import time

_BYTES = 65536


def main() -> None:
    tail = b""
    while chunk := os.read(0, _BYTES):
        tail = (tail + chunk)[-_BYTES:]
        time.sleep(0.005)  # waking for every line would disturb the heuristic's timing
    lines = tail.splitlines()
    if lines and lines[-1]:
        os.write(2, b"\n" + lines[-1] + b"\n")


if __name__ == "__main__":
    main()
