"""Excel and OpenDocument workbooks, whose sheets are read as text tables."""
