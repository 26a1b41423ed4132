"""Prints the first tables of docs/hardware.md: `make accuracy`. With --write, puts them there.

Real records pass through a model of each front end, and then through the virtual board.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from evaluation.records import ADFECGDB, CINC2013
from evaluation.tables import table, table_under
from fetalbeat import make_record, read_record, replay
from fetalbeat.ecg.conditioning import bridged
from fetalbeat.records.record import Role
from fetalbeat.results.score import mean_score, reference_of, score_result

PAGE = Path(__file__).parents[2] / "docs/hardware.md"
ISOLATE = "**No path to the mains**: "


@dataclass(frozen=True)
class FrontEnd:
    name: str
    command: str
    isolation: str
    leads: int
    rate_hz: int
    bits: int
    span_uv: float
    noise_uv: float
    high_pass_hz: float | None = None
    low_pass_hz: float | None = None
    """None for a delta-sigma converter, whose third-order sinc filter sets the band."""
    units: str | None = "uV"

    @property
    def step_uv(self):
        return self.span_uv / 2**self.bits

    def sample(self, microvolts, rate_hz, seed=0):
        """What it would give for leads, a column each, taken at a multiple of its rate."""
        stride, rest = divmod(round(rate_hz), self.rate_hz)
        assert not rest
        leads = np.array([bridged(lead) for lead in microvolts.T])
        if self.high_pass_hz:
            leads = _two_poles(leads - leads[:, :1], self.high_pass_hz, "highpass", rate_hz)
        if self.low_pass_hz:
            leads = _two_poles(leads, self.low_pass_hz, "lowpass", rate_hz)
        else:
            hertz = np.fft.rfftfreq(leads.shape[1], 1 / rate_hz)
            spectrum = np.fft.rfft(leads) * np.sinc(hertz / self.rate_hz) ** 3
            leads = np.fft.irfft(spectrum, leads.shape[1])
        samples = leads.T[::stride]
        samples = samples + np.random.default_rng(seed).normal(0, self.noise_uv, samples.shape)
        top = 2 ** (self.bits - 1)
        return np.rint(samples / self.step_uv).clip(-top, top - 1) * self.step_uv


def _two_poles(leads, corner_hz, kind, rate_hz):
    return signal.sosfilt(signal.butter(2, corner_hz, kind, fs=rate_hz, output="sos"), leads)


_BY_CABLE = f"{ISOLATE}the laptop on its battery, with nothing else plugged in"
_BY_RADIO = f"{ISOLATE}the board on its battery, with no charger or cable"
FRONT_ENDS = (
    FrontEnd(
        "AD8232 on an [Arduino board](arduino.md)",
        "live --board lines --rate 500",
        _BY_CABLE,
        *(1, 500, 12, 3.3e6 / 1100, 3.0),
        high_pass_hz=0.5,
        low_pass_hz=40,
        units=None,
    ),
    FrontEnd(
        "OpenBCI Ganglion",
        "live --board ganglion",
        _BY_RADIO,
        *(4, 200, 18, 2 * 1.2e6 / 1.5 / 51, 1.7),
        high_pass_hz=0.3,
    ),
    FrontEnd("OpenBCI Cyton", "live --board cyton", _BY_RADIO, 4, 250, 24, 9e6 / 24, 0.14),
    FrontEnd("Nucleo with an ADS1299", "live", _BY_CABLE, 4, 500, 24, 9e6 / 24, 0.2),
)


def scores(front_end, name):
    """One for each way to take its number of leads from a record, in order."""
    record = read_record(name)
    columns = record.columns(Role.ABDOMINAL)
    scales = [record.leads[column].microvolts_per_unit for column in columns]
    samples = front_end.sample(record.read(0, record.length)[:, columns] * scales, record.rate_hz)
    for first in range(0, len(columns), front_end.leads):
        leads = samples[:, first : first + front_end.leads]
        result = replay(make_record(leads, front_end.rate_hz, units=front_end.units), "virtual")
        yield score_result(result, reference_of(record).beats_s)


def results_table(names=(*CINC2013, *ADFECGDB)):
    rows = []
    for one in FRONT_ENDS:
        runs = [score for name in names for score in scores(one, name)]
        mean, never = mean_score(runs), sum(not run.time_with_rate for run in runs)
        figures = (
            f"{figure or 0:.1f}" for figure in (mean.f1, mean.time_with_rate, mean.wrong_rates)
        )
        command = f"`fetalbeat {one.command}`"
        rows.append([one.name, command, *figures, f"{never} of {len(runs)}", one.isolation])
    figures = "F1 %", "Time with a rate %", "Wrong rates %", "Runs with no rate"
    return table(("Hardware", "Command", *figures, "Safety"), rows)


def models_table():
    rows = [
        [
            one.name.partition(" on ")[0],
            str(one.leads),
            f"{one.high_pass_hz or 0:g} to {one.low_pass_hz or 0.262 * one.rate_hz:.0f}",
            *(f"{figure:.3g}" for figure in (one.rate_hz, one.bits, one.step_uv, one.noise_uv)),
        ]
        for one in FRONT_ENDS
    ]
    headings = "Model", "Leads", "Band, Hz", "Rate, Hz", "Bits", "Step, µV", "Noise, µV rms"
    return table(headings, rows)


TABLES = {r"What will mine give\?": results_table, "How that is simulated": models_table}


def main():
    page = PAGE.read_text(encoding="utf-8")
    for heading, make in TABLES.items():
        print(text := make())
        page, found = table_under(heading).subn(rf"\g<1>{text}", page)
        assert found == 1
    if "--write" in sys.argv:
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
