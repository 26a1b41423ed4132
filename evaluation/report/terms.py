"""Counts the terms on real labours, and tries to turn a present one absent by deleting signal."""

from collections import Counter
from functools import cache

import numpy as np

from evaluation.report import fhrma
from fetalbeat.ctg.rate_trace import TRACE_HZ
from fetalbeat.ctg.summary import summary_of
from fetalbeat.ctg.terms import ABSENT, PRESENT, TERMS, UNKNOWN
from fetalbeat.ctg.tracing import tracing_of_rates
from fetalbeat.datasets.catalog import data_folder
from fetalbeat.formats.slow import read_slow
from fetalbeat.report.slow_chart import chart_slow

WAYS = ("patches", "long gaps", "where low", "where high")


@cache
def labours():
    """The tracings of `ctu_uhb`, and of `fhrma` if it is there."""
    paths = sorted((data_folder() / "ctu_uhb").glob("*.hea"))
    found = {path.stem: chart_slow(read_slow(path))[0].tracing for path in paths}
    names = fhrma.NAMES if fhrma.is_present() else ()
    return found | {name: tracing_of_rates(fhrma.trace_of(name)[0]) for name in names}


def with_loss(tracing, way, random):
    """The tracing with some of its fetal rate deleted."""
    bpm = tracing.shown_bpm.copy()
    if way in ("patches", "long gaps"):
        mean_s = random.uniform(*((1, 40) if way == "patches" else (60, 400)))
        count = 1 + int(random.uniform(0, 0.5) ** 2 * 2 * tracing.duration_s / mean_s)
        for start in random.integers(0, len(bpm), count):
            bpm[start : start + round(random.uniform(0, 2 * mean_s) * TRACE_HZ)] = np.nan
    else:
        side = 1 if way == "where high" else -1
        beyond = side * bpm > np.nanpercentile(side * bpm, random.uniform(50, 99))
        blocks = random.random(len(bpm)).repeat(random.integers(4, 120))[: len(bpm)]
        bpm[beyond & (blocks < random.uniform(0.2, 1.3))] = np.nan
    return tracing_of_rates(bpm, activity=tracing.activity)


def after_loss(tracing, rounds, seed=0):
    """Yield each present term, a way of losing signal, and the verdict after it."""
    present = [term for term, said in summary_of(tracing).terms.items() if said == PRESENT]
    random = np.random.default_rng(seed)
    for way in WAYS * rounds if present else ():
        terms = summary_of(with_loss(tracing, way, random)).terms
        yield from ((term, way, terms[term]) for term in present)


def rows():
    summaries = [summary_of(each) for each in labours().values()]
    after = Counter(
        (term, said) for each in labours().values() for term, _, said in after_loss(each, 5)
    )
    for term in TERMS:
        counts = Counter(each.terms[term] for each in summaries)
        yield (
            f"`{term}`",
            *(str(counts[said]) for said in (PRESENT, ABSENT, UNKNOWN)),
            f"{after[term, ABSENT]} of {sum(n for (each, _), n in after.items() if each == term)}",
        )
