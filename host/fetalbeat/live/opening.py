"""Opens a live session on the board that the user names."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

from fetalbeat.device.connect import reopener
from fetalbeat.device.protocol.codes import FrontEnd
from fetalbeat.device.samplers.brainflow import BrainFlowSampler
from fetalbeat.device.samplers.lines import LineSampler
from fetalbeat.device.samplers.sampler import Sampler
from fetalbeat.errors import SettingsError
from fetalbeat.feed.settings import choose_settings
from fetalbeat.live.hosted.leads import AdcScale
from fetalbeat.live.hosted.source import HostedSource
from fetalbeat.live.inputs import Inputs, choose_inputs, connect_live, front_settings
from fetalbeat.live.own_board import OwnBoard
from fetalbeat.live.session import LiveSession
from fetalbeat.live.source import Methods
from fetalbeat.simulation.pregnancy import Simulation

OWN = "fetalbeat"
LINES = "lines"


def open_board(
    port: str | None = None,
    *,
    board: str | None = None,
    abdominal: Inputs | None = None,
    chest: Inputs | None = None,
    gain: int | None = None,
    adc: bool = False,
    rate_hz: float | None = None,
    baud: int | None = None,
    units: str | None = None,
    canceller: str | None = None,
    detector: str | None = None,
    rule: str | None = None,
    simulation: Simulation | None = None,
    speed: float = 1.0,
    step_uv: float | None = None,
    rails: Sequence[float] | None = None,
) -> LiveSession:
    """Start a board's front end, and return its readings and samples as they come.

    `port` is a serial port, a pyserial URL or "virtual"; by default the one board plugged in.
    `board` is "fetalbeat" (the default) for our firmware, a board of BrainFlow such as "cyton", or
    "lines" for a sketch that prints about `rate_hz` lines a second at `baud`, in `units` if known.
    If it prints counts, each is `step_uv` at the electrodes, and it clips at the two `rails`.
    `abdominal` and `chest` are the front end's inputs, counted from 1. By default 1 to 4 are
    abdominal with our firmware, and on other boards those that carry a signal.
    `adc` uses the microcontroller's own converter behind an amplifier of `gain`.
    The virtual board plays `simulation` at `speed` times real time.
    """
    name = board_name(board)
    methods = Methods(canceller, detector, rule)
    if name != LINES and (rate_hz, baud, units) != (None, None, None):
        raise SettingsError("--rate, --baud and --units are for --board lines. Leave them out.")
    if name != LINES and (step_uv is not None or rails is not None):
        raise SettingsError("--step-uv and --rails are for --board lines. Leave them out.")
    if step_uv is not None and units is not None:
        raise SettingsError("--step-uv and --units both give the scale. Leave one out.")
    if name == OWN:
        return LiveSession(
            _own_board(port, abdominal, chest, methods, gain, adc, simulation, speed)
        )
    if gain is not None or adc or simulation is not None or speed != 1:
        raise SettingsError(
            f"--gain, --adc and simulations are for our own firmware, not for --board {name}."
        )
    choose_settings(1, len(chest or ()), *methods)  # before the wait for the board
    scale = AdcScale(step_uv, rails)
    units = "uV" if step_uv else units
    sampler: Sampler = (
        LineSampler(port, rate_hz, baud, units) if name == LINES else BrainFlowSampler(name, port)
    )
    return LiveSession(HostedSource(sampler, abdominal, chest, methods, scale))


def board_name(board: str | None) -> str:
    """Take BrainFlow's own spelling as well: CYTON_DAISY_BOARD is cyton-daisy."""
    return OWN if board is None else board.strip().lower().replace("_", "-").replace("-board", "")


def _own_board(
    port: str | None,
    abdominal: Inputs | None,
    chest: Inputs | None,
    methods: Methods,
    gain: int | None,
    adc: bool,
    simulation: Simulation | None,
    speed: float,
) -> OwnBoard:
    if simulation is not None and abdominal is None and chest is None:
        inputs = range(1, len(simulation.leads) + 1)
        abdominal, chest = inputs[: simulation.abdominal], inputs[simulation.abdominal :]
    named = abdominal is not None
    abdominal, chest = choose_inputs(abdominal, chest)
    settings = choose_settings(len(abdominal), len(chest), *methods)
    front = front_settings(abdominal + chest, gain, adc)
    with ExitStack() as stack:
        board = stack.enter_context(connect_live(port, simulation, speed))
        if not named:  # a sketch can have fewer leads
            identity = board.identity
            wired = identity.inputs if identity.front_end is FrontEnd.ADC else max(abdominal)
            usable = tuple(number for number in abdominal if number <= wired) or abdominal
            abdominal = usable[: identity.max_abdominal]
            settings = replace(settings, abdominal=len(abdominal))
            front = replace(front, inputs=abdominal + chest)
        source = OwnBoard(board, reopener(board.name), settings, front)
        stack.pop_all()
    return source
