"""MAT and NumPy files, from variables to a table of numbers."""
