"""Joins studies of one period each into one pathway."""
