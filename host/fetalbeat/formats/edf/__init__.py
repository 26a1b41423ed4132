"""EDF, BDF and their "+" forms, which include our own recordings."""
