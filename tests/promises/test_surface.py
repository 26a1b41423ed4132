"""What a program written against a release may rely on: flags, JSON, files and Python names.

Each line of `surface.txt` is a fact that was observed on release 8233a64 or 0423599, and must
still be observed. Additions pass; a line is never changed or removed. None says which beats are
found.
"""

import http.client
import inspect
import json
import zipfile
from pathlib import Path

import click
import numpy as np
import pandas
import pytest

import fetalbeat
from fetalbeat.cli import main
from tests.support.boards import fake_usb, usb_port
from tests.support.cli import run, run_json
from tests.support.monitor import playback_of, serving
from tests.support.tools import needs_qemu

PROMISED = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "text", list: "list"}
PYTHON_TYPES = (bool, int, float, str, list, tuple, dict, np.ndarray)
RISE_AND_FALL = "0:140,100:140,108:170,135:170,143:140,200:140,210:110,240:110,250:140"


def assert_kept(kind, observed):
    promised = {line.removeprefix(f"{kind} ") for line in PROMISED if line.startswith(f"{kind} ")}
    observed = set(observed)
    assert promised
    assert sorted(fact for fact in promised - observed if " needs " not in fact) == []
    # A requirement may go, but what was released must not gain one.
    released = {fact.split()[0] for fact in promised}
    new_needs = [fact for fact in observed - promised if " needs " in fact]
    assert [fact for fact in new_needs if fact.split()[0] in released] == []


@pytest.fixture(scope="module")
def belly(tmp_path_factory):
    """A clear fetus, with one acceleration and one deceleration, and a chest lead."""
    path = tmp_path_factory.mktemp("promises") / "belly.edf"
    run(
        "simulate",
        path,
        "--duration",
        300,
        "--fetal-bpm",
        RISE_AND_FALL,
        "--fetal-uv",
        40,
        "--chest",
        1,
    )
    return path


def flag_facts():
    context = click.Context(main)
    commands = {name: main.get_command(context, name) for name in main.list_commands(context)}
    for name, command in ({"fetalbeat": main} | commands).items():
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        # Not get_params: it keeps the help option of the first context that any test made.
        own = click.Context(command, **main.context_settings)
        yield from (f"{name} {label} takes nothing" for label in command.get_help_option_names(own))
        for each in command.params:
            if each in arguments:
                labels, takes = [f"argument {arguments.index(each) + 1}"], "a value"
            else:
                labels, takes = (
                    each.opts + each.secondary_opts,
                    "nothing" if each.is_flag else "a value",
                )
            for label in labels:
                yield f"{name} {label} takes {takes}"
                if each.required:
                    yield f"{name} needs {label}"
                if each.multiple or each.nargs == -1:
                    yield f"{name} {label} repeats"
                if type(each.default) in (int, float, str):
                    yield f"{name} {label} defaults to {each.default}"
                for choice in getattr(each.type, "choices", ()):
                    yield f"{name} {label} accepts {choice}"


def shape_facts(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from shape_facts(f"{path}.{key}", item)
    else:
        yield path
        if value is not None:
            yield f"{path} is {JSON_TYPES[type(value)]}"
        for item in value if isinstance(value, list) else ():
            yield from shape_facts(f"{path}[]", item)


def json_facts(belly, folder):
    short, labour = [belly, "--duration", 20], folder / "labour.edf"
    run("simulate", labour, "--preset", "labour", "--duration", 600)
    for label, arguments, status in [
        ("analyze", short, 0),
        ("analyze-batch", [*short, folder / "absent.edf"], 1),
        ("replay", [*short, "--port", "virtual"], 0),
        ("info", short, 0),
        ("score", [*short, folder / "absent.edf"], 1),
        ("report", [belly, "--out", folder / "belly.pdf"], 0),
        ("cancel", short, 0),
        ("compare", short, 0),
        ("study-list", [], 0),
        ("study", ["noise-sweep", "--out", folder], 0),
        ("ports", [], 0),
        ("analyze-hindsight", [*short, "--hindsight"], 0),
        ("score-hindsight", [*short, "--hindsight"], 0),
        ("report-labour", [labour, "--out", folder / "labour.pdf"], 0),
        ("extract", [*short, "--out", folder / "fetal.edf"], 0),
    ]:
        yield from shape_facts(label, run_json(label.split("-")[0], *arguments, status=status))


def file_facts(belly, folder):
    run("analyze", belly, "--duration", 20, "--out", folder)
    for path in [*folder.iterdir(), *belly.parent.iterdir()]:
        command = "analyze" if path.parent == folder else "simulate"
        yield f"{command} writes {path.name}"
        if path.suffix == ".csv":
            headings = path.read_text(encoding="utf-8").splitlines()[0].split(",")
            yield from (f"{path.name} has the column {heading}" for heading in headings)
        if path.suffix == ".json":
            yield from (f"{path.name} has the key {key}" for key in json.loads(path.read_bytes()))
    for name in ("fetal.edf", "fetal.csv", "fetal"):
        run("extract", belly, "--duration", 20, "--out", folder / name)
    yield from (f"extract writes {path.name}" for path in folder.glob("fetal.*"))
    run("arduino", "--out", folder / "library.zip")
    for name in zipfile.ZipFile(folder / "library.zip").namelist():
        if name.endswith((".ino", ".properties", "/Fetalbeat.h")):
            yield f"arduino packs {name}"


def signature_facts(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{name} takes {each.name} by name"
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.POSITIONAL_ONLY):
            yield f"{name} takes {each.name} in place {place}"
        if each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            yield f"{name} needs {each.name}"
        elif each.default is not None:
            yield f"{name} {each.name} defaults to {each.default}"


def type_facts(path, value):
    yield path
    yield from (f"{path} is {kind.__name__}" for kind in PYTHON_TYPES if isinstance(value, kind))
    if isinstance(value, np.ndarray):
        yield f"{path} has {value.ndim} axes of kind {value.dtype.kind}"
    if isinstance(value, list | tuple):
        for item in value:
            yield from type_facts(f"{path}[]", item)


def python_facts(belly, folder):
    record = fetalbeat.read_record(belly)
    short = fetalbeat.read_record(belly, duration_s=20)
    result, samples = fetalbeat.analyze(short, trace=True), short.read()
    summary = fetalbeat.analyze(record).summary()
    ecg, simulated = fetalbeat.extract(result), fetalbeat.simulate(20)
    labour = fetalbeat.analyze(fetalbeat.simulate(600, preset="labour")).summary()
    with fetalbeat.open_board("virtual", speed=100) as session:
        updates = []
        for update in session:
            updates.append(update)
            if update.start >= 20 * 500:
                session.stop()
    reading = "t_s fetal_bpm maternal_bpm status quality rate_class leads"
    for name, objects, attributes in [
        ("fetalbeat", [fetalbeat], " ".join(fetalbeat.__all__)),
        ("record", [record], "name rate_hz start_s duration_s leads notes"),
        ("lead", record.leads, "name unit role"),
        ("result", [result], "fetal_bpm maternal_bpm fetal_beats_s maternal_beats_s readings"),
        ("result", [result], "notes leads stages"),
        ("reading", result.readings, reading),
        ("summary", [summary], " ".join(vars(summary))),
        (
            "episode",
            summary.accelerations + summary.decelerations,
            "start_s duration_s amplitude_bpm",
        ),
        ("session", [session], "lead_names"),
        ("update", updates, "start microvolts frames reading electrodes link gap notes"),
        ("output", [each.output for each in updates], "fetal_beats maternal_beats readings"),
        ("output", [each.output for each in updates], "after_hidden"),
        ("result", [result], "after_hidden_s"),
        ("reading", result.readings, "uterine_activity high_passed"),
        ("hindsight", [fetalbeat.analyze(short, hindsight=True)], "fetal_beats_s readings"),
        ("contraction", labour.contractions, "start_s duration_s peak_s"),
        ("deceleration", labour.decelerations, "timing"),
        ("ecg", [ecg], "signal rate_hz start_s leads units notes beats_s"),
        ("ecg", [ecg], "mean_beat mean_beat_s mean_beat_error"),
        ("intervals", [result.intervals()], "intervals_ms times_s sdnn_ms rmssd_ms"),
        ("simulated", [simulated], "fetal_beats_s maternal_beats_s"),
        ("score", [fetalbeat.score(simulated)], "sensitivity precision f1 timing_error_ms"),
        ("score", [fetalbeat.score(simulated)], "time_with_rate wrong_rates"),
    ]:
        for attribute in attributes.split():
            for each in objects:
                yield from type_facts(f"{name}.{attribute}", getattr(each, attribute))
    for name in ("conditioned", "maternal", "residue"):
        times_s, counts = result.stages[name]
        yield from type_facts(f"{name}.times_s", times_s)
        yield from type_facts(f"{name}.counts", counts)
    yield from type_facts("read()", samples)
    yield from type_facts("to_json()", result.to_json())
    yield from type_facts("cancel()", fetalbeat.cancel(samples[:, 0], samples[:, -1]))
    yield from type_facts(
        "detect()", fetalbeat.detect(samples[:, -1], short.rate_hz, heart="maternal")
    )
    yield from (f"to_frame() has the column {heading}" for heading in result.to_frame())
    yield from (f"save() writes {path.name}" for path in result.save(folder))
    for name, each in (("result", result), ("ecg", ecg)):
        yield f"{name}.plot() gives a {type(each.plot()).__module__}"
    frame = pandas.DataFrame(samples, columns=[lead.name for lead in short.leads])
    for given, options in [
        (belly, {"start_s": 1, "duration_s": 10, "abdominal": [1, 2], "chest": [5]}),
        (frame, {"rate_hz": short.rate_hz, "units": "uV"}),
        (samples[:, :4], {"rate_hz": short.rate_hz, "units": ["uV"] * 4}),
        (short, {"canceller": "reference", "rule": "lms", "detector": "pan-tompkins"}),
    ]:
        kind = "Path" if given is belly else type(given).__name__
        fetalbeat.analyze(given, **options)
        fetalbeat.extract(given, **options)
        fetalbeat.score(given, result.fetal_beats_s, **options)
        fetalbeat.replay(given, "virtual", **options)
        yield f"every-function reads a {kind} with {' '.join(options)}"
    fetalbeat.extract(short, hindsight=True, engine="c")
    fetalbeat.score(simulated, hindsight=True, engine="c")
    yield from signature_facts("record.read", record.read)
    yield from signature_facts("result.save", result.save)
    for name in fetalbeat.__all__:
        if inspect.isfunction(function := getattr(fetalbeat, name)):
            yield from signature_facts(name, function)


def test_flags():
    assert_kept("flag", flag_facts())


def test_json(belly, tmp_path, monkeypatch):
    fake_usb(monkeypatch, [usb_port("/dev/ttyACM0", "066B")])
    assert_kept("json", json_facts(belly, tmp_path))


@needs_qemu
def test_json_of_bench(belly):
    assert_kept(
        "qemu", shape_facts("bench", run_json("bench", belly, "--duration", 2, "--port", "qemu"))
    )


def test_saved_files(belly, tmp_path):
    assert_kept("file", file_facts(belly, tmp_path))


def test_python_names_and_types(belly, tmp_path):
    assert_kept("python", python_facts(belly, tmp_path))


def test_bad_input_raises_the_public_error(tmp_path):
    with pytest.raises(fetalbeat.FetalbeatError):
        fetalbeat.read_record(tmp_path / "absent.edf")


def test_the_monitor_is_at_its_root(belly):
    """The manual keeps the other routes for the page itself."""
    with serving(playback_of(fetalbeat.read_record(belly, duration_s=5))) as server:
        connection = http.client.HTTPConnection("127.0.0.1", server.port)
        connection.request("GET", "/")
        with connection.getresponse() as response:
            assert (response.status, response.headers.get_content_type()) == (200, "text/html")
        connection.close()
