"""The version of pathcost, in a file that any other can import."""

__version__ = "0.1.0"
