"""The colours of every plot, printed page and monitor. A colour means the same thing in each.

The monitor's `theme.css` repeats the first four for its light theme, and a test holds them equal.
Neither heart is red, amber or green, since the monitor keeps those for its verdicts.
"""

FETAL = "#124a9c"
MATERNAL = "#b0467f"
UTERINE = "#6b5a1e"
INK = "#1b2430"
FAINT_INK = "#5b6572"
BACKGROUND = "#a8a8a8"

OTHER_FETUSES = ("#0e9aa7", "#7a4fc9")  # a twin, and a triplet

# A cardiotocogram's paper.
FINE_LINE = "#cfdcd6"
BOLD_LINE = "#93aca1"
BAND = "#edf6f0"

# For curves that are neither heart. But for the two greys they are Okabe and Ito's, which
# stay apart for colour-blind readers.
SERIES = ("#44505e", "#e69f00", "#009e73", "#56b4e9", "#d55e00", "#8a8a8a")
