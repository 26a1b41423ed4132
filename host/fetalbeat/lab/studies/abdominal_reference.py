"""NLMS with averaged power, first with the scalp lead and then on the abdomen alone."""

from dataclasses import replace

from fetalbeat.lab.counts import detect, notch
from fetalbeat.lab.measures import maternal_attenuation_db
from fetalbeat.lab.method import Method
from fetalbeat.lab.panels import learning_panel, spectrum_panel
from fetalbeat.lab.studies.leak import leak, leak_findings
from fetalbeat.lab.studies.study import (
    Picture,
    Records,
    Results,
    Study,
    claim,
    fetal_rate_claim,
    rate_claim,
    shown,
)
from fetalbeat.model.qrs_peaks import Heart
from fetalbeat.plots.figures import Figure
from fetalbeat.results.data import median_bpm
from fetalbeat.stream import Rule

METHOD = Method(Rule.NLMS, taps=12, step=0.1, power_window=100)
DELAY = METHOD.taps // 2
NOTCHES_HZ = (50, 18)
GONE_DB = 20
"""Down by this much, the mother would be far below the fetus."""


def _run(records: Records) -> Results:
    (record,) = records.values()
    trials = leak(record, METHOD, METHOD, DELAY)
    scalp, abdomen = trials.scalp, trials.abdomen
    signals, rate_hz = abdomen.result.signals, record.rate_hz
    notched = abdomen.signal
    for centre_hz in NOTCHES_HZ:
        notched = notch(notched, rate_hz, centre_hz)
    mother_s = detect(signals.references[:, 0], rate_hz, Heart.MATERNAL).beats_s
    beats_s = signals.start_s + detect(notched, rate_hz, Heart.FETAL).beats_s

    true = f"The reference beats of this stretch give {median_bpm(scalp.reference_s.tolist())} bpm."
    yield rate_claim("Fetal rate, scalp lead as primary", scalp.bpm, 133, true)
    yield fetal_rate_claim("Fetal rate, abdomen only", beats_s, mother_s, 129, true)
    yield rate_claim(
        "Maternal rate",
        median_bpm(mother_s.tolist()),
        75,
        "The source's record may be another woman's.",
    )
    fall_db = maternal_attenuation_db(signals.times_s, signals.primary, abdomen.signal, mother_s)
    yield claim(
        "The mother in the abdominal residue",
        f"down {shown(fall_db)} dB",
        "remains",
        fall_db is not None and fall_db < GONE_DB,
        "With these settings NLMS removes the maternal ECG, and much of the fetal ECG too.",
    )
    yield from leak_findings([trials])

    yield Picture("leak", trials.figure())
    panels = []
    for title, trial, more in (("Scalp", scalp, {}), ("Abdomen", abdomen, {"notched": notched})):
        source = trial.result.signals
        shown_signals = {"primary": source.primary, "residue": trial.result.residue} | more
        pair = (
            learning_panel(source.times_s, rate_hz, source.unit, shown_signals),
            spectrum_panel(rate_hz, source.unit, shown_signals),
        )
        panels += [replace(panel, title=f"{title}. {panel.title}") for panel in pair]
    title = f"{record.name}: the scalp lead as primary, then the abdomen alone"
    yield Picture("learning", Figure(title, panels, columns=2))


STUDY = Study(
    "One abdominal lead as the reference for another, with notches",
    'Yang Du, "Fetal ECG extraction using NLMS adaptive filter", report',
    "The first 30 s of ADFECGDB r01, with notches at 50 and 18 Hz. The record and these "
    "settings are fetalbeat's choice: 12 taps, step 0.1, power averaged over 100 samples, and "
    "abdomen 1 delayed by 6 samples.",
    _run,
    ("adfecgdb/r01.edf",),
    duration_s=30,
)
