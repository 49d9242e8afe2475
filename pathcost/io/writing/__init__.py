"""Saves studies and KPI tables. An output appears whole or not at all."""
