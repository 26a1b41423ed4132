from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from fetalbeat.cli.options import Command
from fetalbeat.cli.printing import note
from fetalbeat.simulation.heart import Course
from fetalbeat.simulation.pregnancy import MICROVOLTS_PER_UNIT, PRESETS, Loose
from fetalbeat.simulation.saving import save_simulation
from fetalbeat.simulation.uterus import Tightening


def _course(text: str) -> Course:
    if ":" not in text:
        return float(text)
    points = (point.split(":") for point in text.split(","))
    return tuple((float(t_s), float(bpm)) for t_s, bpm in points)


def _gains(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split(",")))


def _loose(text: str) -> Loose:
    lead, start_s, stop_s = text.split(":")
    return Loose(int(lead), float(start_s), float(stop_s))


def _contraction(text: str) -> Tightening:
    start_s, stop_s = text.split(":")
    return Tightening(float(start_s), float(stop_s))


class _Parsed(click.ParamType[Any]):
    def __init__(self, name: str, parse: Callable[[str], Any], example: str) -> None:
        self.name, self._parse, self._example = name, parse, example

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value)
        except ValueError:
            self.fail(f"cannot read {value!r}. Write it like {self._example}.", param, ctx)


_COURSE = _Parsed("bpm", _course, "140, or 0:140,30:100 for seconds:bpm")
_GAINS = _Parsed("gains", _gains, "1,-0.8,0.5,1")

# A flag, the field of `Simulation` that it sets, its type, its placeholder and its help.
_SETTINGS: tuple[tuple[str, str, Any, str | None, str], ...] = (
    ("--fetal-bpm", "fetal_bpm", _COURSE, None, "A rate, or a course such as 0:140,30:100."),
    ("--maternal-bpm", "maternal_bpm", _COURSE, None, "The same for the mother."),
    ("--variability", "variability", float, "SHARE", "The rms change of both hearts' intervals."),
    ("--ectopic", "ectopic_share", float, "SHARE", "Of the mother's beats: early and wide."),
    ("--fetus-stops", "fetus_stops_s", float, "S", "No fetal beat from this second on."),
    ("--fetal-uv", "fetal_uv", float, "UV", "The fetal R wave on the abdomen."),
    ("--maternal-uv", "maternal_uv", float, "UV", "The mother's R wave on the abdomen."),
    ("--chest-uv", "chest_uv", float, "UV", "The maternal R wave on the chest."),
    ("--uterine-uv", "uterine_uv", float, "UV", "The rms at a contraction's peak."),
    ("--abdominal", "abdominal", int, "N", "How many abdominal leads."),
    ("--chest", "chest", int, "N", "How many chest leads."),
    ("--fetal-mix", "fetal_mix", _GAINS, None, "The fetus's gain in each abdominal lead."),
    ("--maternal-mix", "maternal_mix", _GAINS, None, "The mother's gain in each."),
    ("--noise-uv", "noise_uv", float, "UV", "White noise on each lead, rms."),
    ("--mains-uv", "mains_uv", float, "UV", "The peak of the hum."),
    ("--mains-hz", "mains_hz", float, "HZ", "Its frequency."),
    (
        "--breathing",
        "breathing",
        float,
        "SHARE",
        "How far it moves the maternal amplitude and baseline.",
    ),
    ("--rate", "rate_hz", float, "HZ", "The sampling rate."),
    ("--units", "unit", click.Choice(list(MICROVOLTS_PER_UNIT)), None, "Of the samples."),
    ("--seed", "seed", int, "N", "The same seed gives the same record."),
)


def _setting_options(command: Command) -> Command:
    for flag, field, kind, metavar, text in reversed(_SETTINGS):
        command = click.option(flag, field, type=kind, metavar=metavar, help=text)(command)
    return command


@click.command("simulate", context_settings={"show_default": True})
@click.argument("path", type=click.Path(dir_okay=False, path_type=Path), metavar="FILE")
@click.option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="steady",
    help="Gives every setting that is left out.",
)
@click.option("--duration", "duration_s", default=60.0, metavar="S", help="In seconds.")
@_setting_options
@click.option("--no-fetus", is_flag=True, help="The mother alone.")
@click.option(
    "--loose",
    type=_Parsed("lead:from:to", _loose, "2:10:20"),
    multiple=True,
    help="An electrode that is off between two seconds; may be repeated.",
)
@click.option(
    "--contraction",
    "contractions",
    type=_Parsed("from:to", _contraction, "60:130"),
    multiple=True,
    help="A contraction between two seconds; may be repeated.",
)
def command(path: Path, preset: str, duration_s: float, no_fetus: bool, **settings: Any) -> None:
    """Write a simulated recording with its true beats.

    FILE ends in .edf or .csv, or is the name of a WFDB record. The fetal beats go into NAME.fqrs
    and the mother's into NAME.mqrs, where `score` and `compare` find them.

    \b
    steady    mother 80 bpm and 150 uV, fetus 140 bpm and 25 uV; 4 leads, 500 Hz
    eventful  accelerations, a loose electrode, contractions, a deceleration
    labour    4 contractions in 10 minutes; early, variable and late decelerations
    textbook  88.9 and 139.2 bpm; an abdominal and a chest lead, 4 kHz, in mV
    """
    given = {field: value for field, value in settings.items() if value not in (None, ())}
    if no_fetus:
        given["fetal_bpm"] = None
    files = save_simulation(path, replace(PRESETS[preset], **given), duration_s)
    note(f"Wrote {', '.join(map(str, files))}")
