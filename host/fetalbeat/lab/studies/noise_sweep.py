"""LMS and Savitzky-Golay smoothing on a simulated signal, in more and more noise."""

from dataclasses import replace
from typing import Any

import numpy as np

from fetalbeat.lab.cancellation import cancel
from fetalbeat.lab.canceller_inputs import Signals, read_signals
from fetalbeat.lab.counts import detect, smooth
from fetalbeat.lab.measures import fidelity
from fetalbeat.lab.method import Method
from fetalbeat.lab.panels import weights_panel
from fetalbeat.lab.studies.study import (
    Finding,
    Picture,
    Records,
    Results,
    Study,
    claim,
    rate_claim,
    shown,
)
from fetalbeat.model.qrs_peaks import Heart
from fetalbeat.plots.figures import (
    BACKGROUND,
    DASHED,
    FETAL,
    MATERNAL,
    POINTS,
    Curve,
    Figure,
    Panel,
    Style,
)
from fetalbeat.records.record import Samples
from fetalbeat.results.data import median_bpm
from fetalbeat.simulation.pregnancy import TEXTBOOK

METHOD = Method(taps=15, step=0.001)
WINDOW, ORDER = 41, 3
DURATION_S = 20
LEARNED = slice(round(DURATION_S / 2 * TEXTBOOK.rate_hz), None)
VIEW = slice(-round(3 * TEXTBOOK.rate_hz), None)
SNRS_DB = (0, 10, 20, 30, 40)
PUBLISHED_DB = {
    "mother, smoothed": (54.8, 93.8),
    "fetus, smoothed": (77.8, 113.2),
    "fetus, after LMS": (53.9, 91.8),
}
SAME_SLOPE_DB = 1.5
FORMULA = (
    "The source's PSNR is an image formula, with a peak of 255 and the summed error over 256 "
    "squared. Ours is against the signal's own peak, so only the slopes can be compared."
)
FLOORS = {
    "smoothed": "Smoothing widens the QRS, and that error stays when the noise is gone.",
    "after LMS": "The weights are still learning and the fetus disturbs them, so some of the "
    "mother stays when the noise is gone. The measure is against the true fetal ECG.",
}


def _run(_records: Records) -> Results:
    signals = _simulated()
    fetus = _simulated(noise_uv=0, maternal_uv=0).primary
    result = cancel(signals, METHOD)
    found = smooth(result.residue, WINDOW, ORDER)
    mother = smooth(signals.references[:, 0], WINDOW, ORDER)
    t_s, beats = signals.times_s, dict[Heart, Samples]()
    for heart, signal, published in ((Heart.MATERNAL, mother, 88.9), (Heart.FETAL, found, 139.2)):
        beats[heart] = t_s[LEARNED][0] + detect(signal[LEARNED], signals.rate_hz, heart).beats_s
        bpm, why = median_bpm(beats[heart].tolist()), "The detector misses or adds beats."
        yield rate_claim(f"{heart.capitalize()} rate", bpm, published, why, within=1)

    sweep = dict(
        zip(PUBLISHED_DB, np.array([_psnrs(snr, fetus) for snr in SNRS_DB]).T, strict=True)
    )
    for name, (first, last) in PUBLISHED_DB.items():
        ours = sweep[name]
        yield Finding(f"PSNR, {name} (dB)", shown(*ours), f"{first} to {last}", False, FORMULA)
        slope, published = (10 * rise / SNRS_DB[-1] for rise in (ours[-1] - ours[0], last - first))
        holds, why = abs(slope - published) <= SAME_SLOPE_DB, FLOORS[name.partition(", ")[2]]
        yield claim(f"Slope, {name} (dB in 10)", shown(slope), shown(published), holds, why)

    def curve(label: str | None, signal: Samples, style: Style | None = None) -> Curve:
        return Curve(label, t_s[VIEW], signal[VIEW], style or {})

    residues = [curve("residue", result.residue, BACKGROUND), curve("smoothed", found, FETAL)]
    panels = [
        Panel(
            "Chest",
            "mV",
            [curve(None, mother, MATERNAL)],
            beats_s={"maternal": beats[Heart.MATERNAL]},
        ),
        Panel("Abdomen", "mV", [curve(None, signals.primary)]),
        Panel(
            "After LMS",
            "mV",
            [*residues, curve("true fetus", fetus, DASHED)],
            beats_s={"fetal": beats[Heart.FETAL]},
        ),
        weights_panel("Weights", result),
    ]
    yield Picture("signals", Figure("A simulated pregnancy through LMS and smoothing", panels))
    curves = [Curve(name, SNRS_DB, values, POINTS) for name, values in sweep.items()]
    panel = Panel("", "PSNR (dB)", curves, "SNR of the input (dB)")
    yield Picture("psnr", Figure("PSNR against each signal's own peak", [panel]))


def _simulated(**changes: Any) -> Signals:
    return read_signals(replace(TEXTBOOK, **changes).record(DURATION_S), [0], [1])


def _psnrs(snr_db: float, fetus: Samples) -> list[float | None]:
    """In the order of `PUBLISHED_DB`."""
    clean = _simulated(noise_uv=0)
    mother = clean.references[:, 0]
    random = np.random.default_rng(TEXTBOOK.seed)

    def smoothed(signal: Samples) -> Samples:
        size = np.sqrt(np.mean(signal**2)) * 10 ** (-snr_db / 20)
        return smooth(signal + random.normal(0, size, len(signal)), WINDOW, ORDER)

    chest = smoothed(mother)
    noisy = replace(clean, primary=smoothed(clean.primary), references=chest[:, None])
    pairs = ((chest, mother), (smoothed(fetus), fetus), (cancel(noisy, METHOD).residue, fetus))
    return [fidelity(signal[LEARNED], truth[LEARNED]).psnr_db for signal, truth in pairs]


STUDY = Study(
    "LMS and Savitzky-Golay smoothing of a simulated signal in noise",
    "Dagman, MSc thesis on Savitzky-Golay and LMS filtering of maternal and fetal ECG, Near East "
    "University, 2016",
    "The simulator's textbook preset; LMS with 15 taps and step 0.001; smoothing of order 3 over "
    "41 samples; white noise at 0, 10, 20, 30 and 40 dB SNR. The last 10 of 20 s count.",
    _run,
)
