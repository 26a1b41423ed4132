"""The cardiotocogram: a rate trace in, its baseline, variability and episodes out."""
