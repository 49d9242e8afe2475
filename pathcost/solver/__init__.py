"""Solves a programme that is given as a matrix. It knows nothing of what the rows and columns stand for."""
