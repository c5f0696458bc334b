"""`dev.py test`: run pytest."""

import subprocess
import sys

from .checkout import ROOT

# A file's tests share a warm worker. Each process starts workers of its own, so two fill a laptop.
IN_TWO_PROCESSES = ["--numprocesses=2", "--dist=loadfile"]


def main(arguments: list[str]) -> int:
    options = arguments or IN_TWO_PROCESSES
    return subprocess.call([sys.executable, "-P", "-m", "pytest", *options], cwd=ROOT)
