"""What the step, the length and the number of references do to LMS."""

import numpy as np

from fetalbeat.lab.cancellation import Cancellation, cancel
from fetalbeat.lab.canceller_inputs import Signals, choose_leads, read_signals
from fetalbeat.lab.measures import rms
from fetalbeat.lab.method import Method
from fetalbeat.lab.panels import divergence_text, weights_panel
from fetalbeat.lab.studies.study import (
    DAISY,
    Finding,
    Picture,
    Records,
    Results,
    Study,
    claim,
    shown,
)
from fetalbeat.plots.figures import BACKGROUND, FETAL, POINTS, Curve, Figure, Panel

TAPS = 8
GOOD = 18
DIVISORS = (1000, GOOD, 10)
LENGTHS = (1, 2, 4, 8, 16, 32, 64)
BURSTS = (
    "A short filter does not average the QRS's peak energy away, so this step lies far above its "
    "safe bound and the residue bursts at the mother's beats."
)
SETTLED_SHARE = 0.8
"""The weights have settled if they end above this share of the good step's."""


def _run(records: Records) -> Results:
    (record,) = records.values()
    abdomen, chest = choose_leads(record)
    one, three = (read_signals(record, abdomen[:1], leads) for leads in (chest[:1], chest))
    steps = {divisor: _lms(one, divisor) for divisor in DIVISORS}
    textbook, safe = steps[GOOD].bounds
    yield Finding("Textbook bound", f"{textbook:.3g}")
    yield Finding("Safe bound", f"{safe:.3g}, or the textbook's / {textbook / safe:.0f}")
    for divisor, published in zip(DIVISORS, ("too slow", "good", "divergent"), strict=True):
        verdict, detail = _judge(steps[divisor], steps[GOOD])
        what, why = f"Step = bound / {divisor}", "The weights behave otherwise; see the figure."
        yield claim(what, f"{verdict}: {detail}", published, verdict == published, why)

    forms = {"one reference": one, "three references": three}
    sweeps = {
        name: [rms(_lms(signals, GOOD, taps).residue) for taps in LENGTHS]
        for name, signals in forms.items()
    }
    whole = rms(one.primary) or 0
    yield Finding("Primary rms", shown(whole, decimals=2))
    for taps, *sizes in zip(LENGTHS, *sweeps.values(), strict=True):
        what = f"Residue rms, length {taps}: one reference, three"
        bursts = any(size and size > whole for size in sizes)
        yield Finding(what, shown(*sizes, decimals=2), note=BURSTS if bursts else "")

    panels = []
    for divisor, result in steps.items():
        title = f"bound / {divisor}{divergence_text(result)}"
        panels += [weights_panel(f"Weights at {title}", result), _residue(title, result)]
    yield Picture("steps", Figure("DaISy: a slow, a good and a divergent step", panels, columns=2))
    curves = [
        Curve(name, LENGTHS, np.array(sizes, float), POINTS) for name, sizes in sweeps.items()
    ]
    panels = [_residue(name, _lms(signals, GOOD)) for name, signals in forms.items()]
    panels.append(Panel("Residue rms against length", one.unit, curves, "Taps"))
    yield Picture("references", Figure(f"DaISy: LMS at the bound / {GOOD}", panels))


def _lms(signals: Signals, divisor: int, taps: int = TAPS) -> Cancellation:
    return cancel(signals, Method(taps=taps, fraction=1 / divisor, a_posteriori=True))


def _judge(result: Cancellation, good: Cancellation) -> tuple[str, str]:
    if result.diverged_at_s is not None:
        return "divergent", f"at {result.diverged_at_s:.2f} s"
    share = np.linalg.norm(result.weights[-1]) / np.linalg.norm(good.weights[-1])
    if share < SETTLED_SHARE:
        return "too slow", f"weights {share:.0%} grown"
    left = (rms(result.residue) or 0) / (rms(result.signals.primary) or 1)
    return "good" if left < 1 else "useless", f"leaves {left:.0%} rms"


def _residue(title: str, result: Cancellation) -> Panel:
    t_s, primary = result.signals.times_s, result.signals.primary
    curves = [
        Curve("primary", t_s, primary, BACKGROUND),
        Curve("residue", t_s, result.residue, FETAL),
    ]
    return Panel(f"Residue, {title}", result.signals.unit, curves)


STUDY = Study(
    "The step, the length and the number of references of LMS",
    'Tran Gia Quoc Bao, "Optimal linear filtering", laboratory report',
    "DaISy: abdominal lead 1 against chest lead 1, or miso-sum of all three; 8 taps; a-posteriori "
    "residue. Each length takes the textbook bound / 18 as its step.",
    _run,
    (DAISY,),
)
