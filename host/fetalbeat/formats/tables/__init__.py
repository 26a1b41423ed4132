"""Finds the leads and the clock among a table's columns."""
