"""Figures as data, and the one style and palette in which everything is drawn."""
