"""Checks which of a front end's inputs a user asks for, and opens the board that has them."""

from collections.abc import Sequence
from dataclasses import replace

from fetalbeat.device.board import Board
from fetalbeat.device.connect import VIRTUAL, connect
from fetalbeat.device.ports.virtual import VirtualPort
from fetalbeat.device.protocol.messages import MAX_INPUTS, FrontSettings
from fetalbeat.errors import SettingsError
from fetalbeat.simulation.pregnancy import EVENTFUL, Simulation
from fetalbeat.stream import MAX_ABDOMINAL, MAX_CHEST

Inputs = Sequence[int | str]

DEFAULT_ABDOMINAL = (1, 2, 3, 4)
_MAX_GAIN = 2**16 - 1


def _numbers(inputs: Inputs, option: str, fewest: int, most: int, count: int) -> tuple[int, ...]:
    names = [str(number) for number in range(1, count + 1)]
    given = [str(name).strip() for name in inputs]
    if not fewest <= len(given) <= most or not set(given) <= set(names):
        raise SettingsError(
            f"{option} takes {fewest} to {most} of the front end's inputs, by their numbers from 1"
            f" to {count}, not {','.join(given) or 'none'}."
        )
    return tuple(map(int, given))


def choose_inputs(
    abdominal: Inputs | None, chest: Inputs | None, count: int = MAX_INPUTS
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the abdominal and the chest inputs. The default is those of 1 to 4 that are free."""
    chest = _numbers(chest or (), "--chest", 0, MAX_CHEST, count)
    if abdominal is None:
        abdominal = [number for number in DEFAULT_ABDOMINAL[:count] if number not in chest]
    abdominal = _numbers(abdominal, "--abdominal", 1, MAX_ABDOMINAL, count)
    if len({*abdominal, *chest}) < len(abdominal) + len(chest):
        raise SettingsError("--abdominal and --chest name an input twice. Give each only once.")
    return abdominal, chest


def front_settings(inputs: tuple[int, ...], gain: int | None, adc: bool) -> FrontSettings:
    if gain is None and adc:
        raise SettingsError("--adc needs the amplifier's gain for a true scale. Give --gain.")
    if gain is not None and gain not in range(1, _MAX_GAIN + 1):
        raise SettingsError(f"--gain takes a whole number from 1 to {_MAX_GAIN}, not {gain}.")
    return FrontSettings(inputs, int(gain or 0), adc)


def connect_live(
    port: str | None, simulation: Simulation | None = None, speed: float = 1.0
) -> Board:
    """Like `connect`, but the virtual board has a simulated pregnancy on its inputs."""
    if port != VIRTUAL:
        if simulation is not None or speed != 1:
            raise SettingsError('Only the port "virtual" takes a simulation or a speed.')
        return connect(port)
    if not speed >= 0.1:
        raise SettingsError(f"The speed must be 0.1 or more, not {speed}.")
    simulation = simulation or replace(EVENTFUL, abdominal=MAX_ABDOMINAL, chest=MAX_CHEST)
    return Board(VirtualPort(simulation.frames, speed), VIRTUAL)
