"""CSV and other text, from characters to a table of numbers."""
