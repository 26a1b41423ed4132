"""Fits the verdict, and turns the parameters file into C and Python."""
