"""The printed cardiotocogram."""
