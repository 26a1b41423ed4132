"""The public recordings that the benchmarks use."""


def challenge(*numbers):
    return [f"cinc2013/a{n:02}" for n in numbers]


FROM_ADFECGDB = challenge(3, 4, 5, 8, 12, 13, 14, 15, 17, 19, 20, 22, 23, 24, 25)
INDEPENDENT = challenge(
    *(1, 2, 7, 10, 11, 16, 26, 28, 29, 31, 32, 34, 35, 37, 40, 41, 43),
    *(44, 46, 49, 50, 53, 55, 56, 58, 59, 61, 62, 64, 65, 67, 68, 70, 73),
)
CINC2013 = sorted(FROM_ADFECGDB + INDEPENDENT)
ADFECGDB = [f"adfecgdb/r{n:02}" for n in (1, 4, 7, 8, 10)]
NIFECGDB = [f"nifecgdb/ecgca{n}" for n in (102, 300, 840, 896, 998)]
UNANNOTATED = ["daisy/foetal_ecg.dat", "ninfea/12"]
