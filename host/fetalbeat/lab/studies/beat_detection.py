"""Pan-Tompkins for mother and fetus, after an NLMS that is shown the scalp lead."""

from dataclasses import replace

from fetalbeat.analysis.analyze import analyze
from fetalbeat.lab.cancellation import cancel
from fetalbeat.lab.canceller_inputs import choose_leads, read_signals
from fetalbeat.lab.counts import detect
from fetalbeat.lab.method import Method
from fetalbeat.lab.stages import detector_panels
from fetalbeat.lab.studies.leak import Leak, leak, leak_findings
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
from fetalbeat.plots.figures import Curve, Figure, Panel
from fetalbeat.records.record import Record, Samples
from fetalbeat.results.data import median_bpm
from fetalbeat.results.score import match_beats
from fetalbeat.stream import Rule

COPYING = Method(Rule.NLMS, step=1, a_posteriori=True)
CANCELLING = Method(Rule.NLMS, power_window=2000)
LABOUR = ("r01", "r04", "r07", "r08", "r10")
BEATS = {"r01": 21, "r04": 21, "r07": 21, "r10": 20}
COUNTED_S = 9.95
"""A beat counts if its whole QRS lies in the first 10 s. r01 has another at 9.999 s."""
RANGE_BPM = (125.4, 130.3)
PREGNANCY_BPM = {"ecgca840": 163, "ecgca896": 158, "ecgca998": 148}
STAGES_S = 5


def _run(records: Records) -> Results:
    leaks = {name: leak(records[name], COPYING, CANCELLING) for name in LABOUR}
    for name, published in BEATS.items():
        trial = leaks[name].scalp
        match = match_beats(_counted(trial.beats_s), _counted(trial.reference_s))
        yield claim(
            f"{name}: beats in the first 10 s",
            f"{match.found}, finding {match.matched} of {match.reference}",
            f"{published}, all found",
            match.found == match.matched == match.reference == published,
            "This detector and the source's differ on this stretch.",
        )
    yield claim(
        "The same, with the a-priori output",
        shown(*(counts := [_beats_a_priori(leaks[name]) for name in BEATS]), decimals=0),
        shown(*BEATS.values(), decimals=0),
        counts == list(BEATS.values()),
        "Before its update the filter has not yet seen the scalp lead's newest sample, so the copy "
        "is rough. The published counts need the copy to be nearly exact.",
    )
    rates = [each.scalp.bpm for each in leaks.values()]
    true = [median_bpm(each.scalp.reference_s.tolist()) for each in leaks.values()]
    yield claim(
        "Fetal rates (bpm)",
        shown(*rates),
        "{} to {}".format(*RANGE_BPM),
        all(rate and RANGE_BPM[0] <= rate <= RANGE_BPM[1] for rate in rates),
        f"The reference beats give {shown(*true)} for the first minute. The rate "
        "depends on the stretch that is measured.",
    )
    yield from leak_findings(list(leaks.values()))
    for name, published in PREGNANCY_BPM.items():
        yield from _pregnancy(records[name], published)
    yield Picture("stages", _stages(leaks["r01"]))
    yield Picture("leak", leaks["r01"].figure())


def _counted(beats_s: Samples) -> Samples:
    return beats_s[beats_s < COUNTED_S]


def _beats_a_priori(example: Leak) -> int:
    signals = example.scalp.result.signals
    output = cancel(signals, replace(COPYING, a_posteriori=False)).estimate
    return len(_counted(detect(output, signals.rate_hz, Heart.FETAL).beats_s))


def _pregnancy(record: Record, published: float) -> Results:
    """NIFECGDB has no scalp lead, so the chest leads are the references."""
    signals = read_signals(record, *choose_leads(record))
    beats_s = detect(cancel(signals, CANCELLING).residue, record.rate_hz, Heart.FETAL).beats_s
    chain = analyze(record)
    yield fetal_rate_claim(
        f"{record.name}: rate after NLMS",
        beats_s,
        chain.maternal_beats_s,
        published,
        "NLMS leaves noise and some of the mother, and the detector counts them too.",
    )
    yield rate_claim(
        f"{record.name}: default chain",
        chain.fetal_bpm,
        published,
        "This set has no reference fetal beats to say which is right, and the rate depends on the "
        "stretch. The default chain gives none that it does not trust.",
    )


def _stages(example: Leak) -> Figure:
    signals = example.scalp.result.signals
    view = signals.times_s < STAGES_S
    t_s = signals.times_s[view]
    columns = []
    for heart, title, signal in (
        (Heart.MATERNAL, "Abdomen 1", signals.references[:, 0]),
        (Heart.FETAL, "NLMS output: the scalp lead, copied", example.scalp.signal),
    ):
        beats_s, stages = detect(signal, signals.rate_hz, heart)
        series = {name: (t_s, stage[view]) for name, stage in stages.items()}
        first = Panel(title, signals.unit, [Curve(None, t_s, signal[view])])
        columns.append([first, *detector_panels(heart, series, beats_s)])
    panels = [panel for row in zip(*columns, strict=True) for panel in row]
    return Figure(f"{example.name}: Pan-Tompkins for the mother and the fetus", panels, columns=2)


STUDY = Study(
    "Pan-Tompkins stage by stage, and the scalp-lead leak",
    'Ricky, Arjuna and Aminifar, "Fetal heart rate extraction using NLMS algorithm", Int J Biol '
    "Biomed Eng 2021, doi 10.46300/91011.2021.15.8",
    "The first minute of ADFECGDB r01, r04, r07, r08 and r10, in that order, and of three NIFECGDB "
    "records. The NLMS settings are fetalbeat's. With the scalp lead they are 12 taps, step 1 and "
    "the a-posteriori output, which copy it exactly; without it, step 0.01 and power averaged over "
    "2 s. A beat counts if its whole QRS lies in the first 10 s.",
    _run,
    (*(f"adfecgdb/{n}.edf" for n in LABOUR), *(f"nifecgdb/{n}.edf" for n in PREGNANCY_BPM)),
    duration_s=60,
)
