"""Seeded signals and rate traces whose right answer is known."""
