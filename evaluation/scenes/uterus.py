"""Leads with a uterus in them, made at 20 Hz so that many minutes cost little."""

from dataclasses import replace
from functools import cache

from fetalbeat.ctg.contractions import find_contractions
from fetalbeat.ctg.uterine_trace import trace_of_ehg
from fetalbeat.simulation.pregnancy import LABOUR

RATE_HZ = 20
AT_REST = ((10**5, 10**5 + 1),)
"""Contractions for a simulation whose uterus is alive, and rests throughout."""


@cache
def _leads_uv(contractions, seconds, leads):
    simulation = replace(
        LABOUR, contractions=contractions, repeat_s=None, rate_hz=5 * RATE_HZ, abdominal=leads
    )
    return simulation.samples(0, 5 * RATE_HZ * seconds).reshape(-1, 5, leads).mean(axis=1)


def leads_uv(contractions=AT_REST, seconds=300, leads=4):
    return _leads_uv(tuple(contractions), seconds, leads).copy()


def during(start_s, stop_s):
    return slice(round(start_s * RATE_HZ), round(stop_s * RATE_HZ))


def contractions_in(samples_uv):
    return find_contractions(trace_of_ehg(samples_uv, RATE_HZ).activity)
