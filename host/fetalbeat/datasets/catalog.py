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
    files: str = ""
    """Matches the paths that we need, among those in the project's list of checksums."""


DATA_SETS = {
    "cinc2013": DataSet(
        "Challenge 2013 set A: 4 abdominal leads, fetal beats",
        "Silva et al., Computing in Cardiology 2013;40:149",
        "challenge-2013/1.0.0",
        r"set-a/\w+\.(hea|dat|fqrs)",
    ),
    "adfecgdb": DataSet(
        "Labour: a scalp and 4 abdominal leads, fetal beats",
        "Jezewski et al., Biomed Tech 2012;57:383",
        "adfecgdb/1.0.0",
        r"\w+\.edf(\.qrs)?",
    ),
    "nifecgdb": DataSet(
        "One pregnancy: chest and abdominal leads, maternal beats",
        "The Non-Invasive Fetal ECG Database, PhysioNet",
        "nifecgdb/1.0.0",
        r"\w+\.edf(\.qrs)?",
    ),
    "ninfea": DataSet(
        "24 abdominal and 3 chest leads",
        "Sulas et al., Sci Data 2021;8:30",
        "ninfea/1.0.0",
        r"wfdb_format_ecg_and_respiration/\w+\.(hea|dat)",
    ),
    "daisy": DataSet(
        "10 s of 5 abdominal and 3 chest leads",
        "De Lathauwer et al., IEEE TBME 2000;47:567",
    ),
    "mitdb": DataSet(
        "Adults with arrhythmia: 2 leads, their beats",
        "Moody and Mark, IEEE EMB Mag 2001;20:45",
        "mitdb/1.0.0",
        r"\w+\.(hea|dat|atr)",
    ),
    "ptb": DataSet(
        "Adults: 15 leads",
        "The PTB Diagnostic ECG Database, PhysioNet",
        "ptbdb/1.0.0",
        r"patient\d+/\w+\.(hea|dat|xyz)",
    ),
    "nstdb": DataSet(
        "Baseline wander, electrode motion and muscle noise",
        "Moody et al., Computers in Cardiology 1984;11:381",
        "nstdb/1.0.0",
        r"\w+\.(hea|dat|atr)",
    ),
}


def data_folder() -> Path:
    """Return the folder that `fetch` fills, and in which records are found by name."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("FETALBEAT_DATA") or user_cache_path("fetalbeat", False) / "data")
