"""Draws the README's picture: python -m evaluation.readme_picture."""

import numpy as np
from matplotlib.figure import Figure

from evaluation.tables import DOCS, run_main
from fetalbeat import analyze, read_record
from fetalbeat.plots import palette

RECORD, LEAD = "adfecgdb/r01", "Abdomen_4"
START_S, STOP_S = 20, 25


def main():
    result = analyze(RECORD, duration_s=60)
    record = read_record(RECORD, start_s=START_S, duration_s=STOP_S - START_S)
    column = [lead.name for lead in record.leads].index(LEAD)
    microvolts = record.read()[:, column] * record.leads[column].microvolts_per_unit
    times_s = START_S + np.arange(len(microvolts)) / record.rate_hz

    figure = Figure(figsize=(9, 2.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(times_s, microvolts, color=palette.INK, linewidth=0.7)
    for heart, beats_s, level, marker, colour in (
        ("Fetal", result.fetal_beats_s, microvolts.max() + 15, "v", palette.FETAL),
        ("Maternal", result.maternal_beats_s, microvolts.min() - 15, "^", palette.MATERNAL),
    ):
        shown_s = [t_s for t_s in beats_s if START_S <= t_s < STOP_S]
        axes.plot(shown_s, [level] * len(shown_s), marker, color=colour)
        label = f"{heart} beats\n{60 / np.diff(shown_s).mean():.0f} bpm"
        axes.text(STOP_S + 0.05, level, label, color=colour, va="center", weight="bold")
    axes.set(xlim=(START_S, STOP_S), xlabel="Seconds", ylabel="µV")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "beats.png", dpi=130)


if __name__ == "__main__":
    run_main(main)
