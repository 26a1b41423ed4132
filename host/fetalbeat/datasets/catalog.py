"""The public recordings that `fetch` knows, whom to cite for them, and where they are kept."""

import os
from pathlib import Path
from typing import NamedTuple

PHYSIONET_CITATION = "PhysioNet: Goldberger et al., Circulation 2000;101:e215"


class DataSet(NamedTuple):
    content: str
    citation: str
    project: str | None = None
    """Its folder on PhysioNet; None for DaISy, which is elsewhere."""
    suffixes: tuple[str, ...] = ()
    """Of a record's files, in the order to fetch them. The one that opens the record is last."""
    folder: str = ""
    """A pattern for the records' folder within the project."""
    holds_ecg: bool = True


DATA_SETS = {
    "cinc2013": DataSet(
        "Challenge 2013 set A: 4 abdominal leads, fetal beats",
        "Silva et al., Computing in Cardiology 2013;40:149",
        "challenge-2013/1.0.0",
        (".dat", ".fqrs", ".hea"),
        "set-a/",
    ),
    "adfecgdb": DataSet(
        "Labour: a scalp and 4 abdominal leads, fetal beats",
        "Jezewski et al., Biomed Tech 2012;57:383",
        "adfecgdb/1.0.0",
        (".edf.qrs", ".edf"),
    ),
    "nifecgdb": DataSet(
        "One pregnancy: chest and abdominal leads, maternal beats",
        "The Non-Invasive Fetal ECG Database, PhysioNet",
        "nifecgdb/1.0.0",
        (".edf.qrs", ".edf"),
    ),
    "ninfea": DataSet(
        "24 abdominal and 3 chest leads",
        "Sulas et al., Sci Data 2021;8:30",
        "ninfea/1.0.0",
        (".dat", ".hea"),
        "wfdb_format_ecg_and_respiration/",
    ),
    "nifeadb": DataSet(
        "Fetal arrhythmias and normal rhythms: a chest and 4 or 5 abdominal leads",
        "Behar et al., Prenat Diagn 2019;39:178",
        "nifeadb/1.0.0",
        (".dat", ".hea"),
    ),
    "tpehgt": DataSet(
        "Uterine activity: 3 leads and a tocogram, with marked contractions",
        "Jager et al., PLoS ONE 2018;13:e0202125",
        "tpehgt/1.0.0",
        (".dat", ".atr", ".hea"),
        holds_ecg=False,
    ),
    "ctu_uhb": DataSet(
        "Cardiotocograms of labour: the fetal rate and contractions",
        "Chudacek et al., BMC Pregnancy Childbirth 2014;14:16",
        "ctu-uhb-ctgdb/1.0.0",
        (".dat", ".hea"),
        holds_ecg=False,
    ),
    "daisy": DataSet(
        "10 s of 5 abdominal and 3 chest leads",
        "De Lathauwer et al., IEEE TBME 2000;47:567",
    ),
    "mitdb": DataSet(
        "Adults with arrhythmia: 2 leads, their beats",
        "Moody and Mark, IEEE EMB Mag 2001;20:45",
        "mitdb/1.0.0",
        (".dat", ".atr", ".hea"),
    ),
    "ptb": DataSet(
        "Adults: 15 leads",
        "The PTB Diagnostic ECG Database, PhysioNet",
        "ptbdb/1.0.0",
        (".dat", ".xyz", ".hea"),
        r"patient\d+/",
    ),
    "nstdb": DataSet(
        "Baseline wander, electrode motion and muscle noise",
        "Moody et al., Computers in Cardiology 1984;11:381",
        "nstdb/1.0.0",
        (".dat", ".atr", ".hea"),
    ),
}


def data_folder() -> Path:
    """Return the folder that `fetch` fills, and in which records are found by name."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("FETALBEAT_DATA") or user_cache_path("fetalbeat", False) / "data")
