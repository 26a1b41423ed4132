"""What a study is: records in, and findings and figures out."""

import csv
import io
from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from fetalbeat.datasets.catalog import data_folder
from fetalbeat.errors import RecordError
from fetalbeat.files import created
from fetalbeat.formats.read import read_record
from fetalbeat.lab.measures import follows_mother
from fetalbeat.plots.figures import Figure
from fetalbeat.records.record import Record, Samples
from fetalbeat.results.data import median_bpm

DAISY = "daisy/foetal_ecg.dat"
SAME_RATE_BPM = 3


@dataclass(frozen=True)
class Finding:
    """A row of a study's table."""

    what: str
    ours: str
    published: str = ""
    reproduced: bool | None = None
    """None where nothing was published to hold ours against."""
    note: str = ""


class Picture(NamedTuple):
    name: str
    figure: Figure


Results = Iterator[Finding | Picture]
Records = Mapping[str, Record]
"""By the record's own name, such as r01."""


@dataclass(frozen=True)
class Study:
    subject: str
    source: str
    setting: str
    """The data and the settings, saying which of them are not the source's."""
    run: Callable[[Records], Results]
    files: tuple[str, ...] = ()
    """The recordings, as paths within the data folder."""
    duration_s: float | None = None
    """How much of each is used."""

    def read(self, folder: Path | None) -> Records:
        """Open the recordings, in a folder of sets or directly in the folder of one."""
        folder = folder or data_folder()
        found = {file: _find(folder, file) for file in self.files}
        if missing := [file for file, path in found.items() if path is None]:
            names = " ".join(file.partition(".")[0] for file in missing)
            raise RecordError(
                f"this study needs {', '.join(missing)}, not found in {folder}. Download with "
                f"`fetalbeat fetch {names}`, or name the folder that holds the data with --data."
            )
        records = (read_record(path, duration_s=self.duration_s) for path in found.values() if path)
        return {record.name: record for record in records}


def claim(what: str, ours: str, published: str, holds: bool, otherwise: str) -> Finding:
    """Return a finding that is checked against a published one, with the reason if they differ."""
    return Finding(what, ours, published, bool(holds), "" if holds else otherwise)


def rate_claim(
    what: str, bpm: float | None, published: float, otherwise: str, within: float = SAME_RATE_BPM
) -> Finding:
    holds = bpm is not None and abs(bpm - published) <= within
    return claim(f"{what} (bpm)", shown(bpm), f"{published:g}", holds, otherwise)


def fetal_rate_claim(
    what: str, beats_s: Samples, mother_s: ArrayLike, published: float, otherwise: str
) -> Finding:
    """Like `rate_claim`, for a detector that may have followed the mother."""
    finding = rate_claim(what, median_bpm(beats_s.tolist()), published, otherwise)
    if not follows_mother(beats_s, mother_s):
        return finding
    why = "The detector follows the maternal residual: most beats are maternal."
    return replace(finding, ours=f"the mother's {finding.ours}", reproduced=False, note=why)


def shown(*values: float | None, decimals: int = 1) -> str:
    return ", ".join("none" if value is None else f"{value:.{decimals}f}" for value in values)


def write_findings(path: Path, findings: list[Finding]) -> None:
    with created(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        writer = csv.writer(text)
        writer.writerow(field.name for field in fields(Finding))
        writer.writerows(map(astuple, findings))


def _find(folder: Path, file: str) -> Path | None:
    places = (folder / file, folder / Path(file).name, folder / ".." / file)
    return next(filter(Path.is_file, places), None)
