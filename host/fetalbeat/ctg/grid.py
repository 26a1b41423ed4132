"""The two scales of cardiotocograph paper, shared by the monitor and the printed report."""

from dataclasses import dataclass

NORMAL_BPM = (110, 160)


@dataclass(frozen=True)
class Grid:
    title: str
    cm_per_minute: int
    bpm_per_cm: int
    low_bpm: int
    high_bpm: int
    line_every_s: int
    bold_every_s: int
    line_every_bpm: int
    label_every_bpm: int

    @property
    def height_cm(self) -> float:
        return (self.high_bpm - self.low_bpm) / self.bpm_per_cm


GRIDS = {
    "european": Grid(
        title="European",
        cm_per_minute=1,
        bpm_per_cm=20,
        low_bpm=50,
        high_bpm=210,
        line_every_s=30,
        bold_every_s=60,
        line_every_bpm=10,
        label_every_bpm=20,
    ),
    "us": Grid(
        title="US",
        cm_per_minute=3,
        bpm_per_cm=30,
        low_bpm=30,
        high_bpm=240,
        line_every_s=10,
        bold_every_s=60,
        line_every_bpm=10,
        label_every_bpm=30,
    ),
}
