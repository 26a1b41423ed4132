"""Builds the Arduino library's sketches against a stand-in for a core."""
