"""Figures as data, and the one style in which they are drawn."""
