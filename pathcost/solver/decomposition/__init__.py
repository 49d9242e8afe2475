"""Benders decomposition, with the level-set step of Pecci and Jenkins (arXiv 2403.02559).

A `master` holds the columns that the blocks share. Each block is a `subproblem`, which says for given values of these
what it costs and how that would change: a cut. `rounds` alternates between the two, on `workers`.
"""
