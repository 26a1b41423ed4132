"""The public recordings that the benchmarks use."""


def challenge(*numbers):
    return [f"cinc2013/a{n:02}" for n in numbers]


FROM_ADFECGDB = challenge(3, 4, 5, 8, 12, 13, 14, 15, 17, 19, 20, 22, 23, 24, 25)
INDEPENDENT = challenge(
    *(1, 2, 7, 10, 11, 16, 26, 28, 29, 31, 32, 34, 35, 37, 40, 41, 43),
    *(44, 46, 49, 50, 53, 55, 56, 58, 59, 61, 62, 64, 65, 67, 68, 70, 73),
)
CINC2013 = sorted(FROM_ADFECGDB + INDEPENDENT)
FIRST_LEFT_OUT = "cinc2013/a50"
"""This record and the later ones are left out of the fit."""
FITTED = [name for name in CINC2013 if name < FIRST_LEFT_OUT]
LEFT_OUT = [name for name in CINC2013 if name >= FIRST_LEFT_OUT]
FITTED_ADULTS = [f"mitdb/{n}" for n in (100, 101, 104, 105, 106, 108, 109, 114, 118, 201, 208, 209)]
LEFT_OUT_ADULTS = [f"mitdb/{n}" for n in (111, 113, 119, 124, 214, 228)]
ADULTS = sorted(FITTED_ADULTS + LEFT_OUT_ADULTS)
ADFECGDB = [f"adfecgdb/r{n:02}" for n in (1, 4, 7, 8, 10)]
NIFECGDB = [f"nifecgdb/ecgca{n}" for n in (102, 300, 840, 896, 998)]
UNANNOTATED = [*NIFECGDB, "nifecgdb/ecgca699", "daisy/foetal_ecg.dat", "ninfea/12"]
