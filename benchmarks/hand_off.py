"""Runs MODULE's main with the remaining arguments, and exits when HiGHS has its model and is asked to solve it."""

import importlib
import os
import sys

import highspy


def stop(solver: highspy.Highs) -> None:
    print(f"\n{solver.getNumCol()}", flush=True)
    os._exit(0)


highspy.Highs.run = stop
importlib.import_module(sys.argv[1]).main(sys.argv[2:])
sys.exit("HiGHS was never called")
