"""Turns files, as people and programs save them, into the sources that a `Study` checks."""
