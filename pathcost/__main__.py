"""`python -m pathcost`, the same as the command `pathcost`."""

from pathcost.cli import main

if __name__ == "__main__":  # A batch's worker processes may import this module.
    raise SystemExit(main())
