"""A board at the other end of a link: real, emulated or virtual."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

from fetalbeat.device.protocol import messages
from fetalbeat.device.protocol.codes import PROTOCOL_VERSION, FrontEnd, Refusal, ResetCause, Type
from fetalbeat.device.protocol.link import Link, NoAnswerError, Port
from fetalbeat.device.protocol.messages import (
    Clock,
    FrontSettings,
    Identity,
    LiveRun,
    Samples,
    Usage,
)
from fetalbeat.device.protocol.plain_run import HiddenBeats
from fetalbeat.errors import DeviceError
from fetalbeat.files import Closing
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL, Engine, Frames, Output, Settings
from fetalbeat.version import __version__

PATIENCE_S = 5.0
_STOP_PATIENCE_S = 1.0
_MOST_REPLIES = 100  # to one block; the pipeline's largest burst of beats needs about six
_FLASH_AGAIN = "Flash the board again with `fetalbeat flash`."
_CHECK_WIRING = "Check its power and wiring against docs/hardware.md."
_REFUSALS: dict[int, str] = {
    Refusal.SETTINGS: "cannot run these leads with this canceller and detector. Choose others.",
    Refusal.OUT_OF_TURN: "lost its place in the replay. Start it again.",
    Refusal.NO_FRONT_END: (
        "has no front end: no ADS chip answers on its SPI bus. " + _CHECK_WIRING + " For an"
        " analogue amplifier give --adc. `fetalbeat replay` works without a front end."
    ),
    Refusal.UNKNOWN_CHIP: (
        "has a front end with the ID 0x{chip_id:02X}, which is no ADS1294/6/8 or ADS1299, and"
        " leaves it alone. " + _CHECK_WIRING
    ),
    Refusal.BAD_INPUT: "lacks one of those inputs{inputs}. Set them with --abdominal and --chest.",
    Refusal.BAD_GAIN: (
        "cannot use that gain. Give --gain as 1, 2, 3, 4, 6, 8 or 12 for an ADS1294/6/8; as 1, 2,"
        " 4, 6, 8, 12 or 24 for an ADS1299; and with --adc as the gain of the amplifier."
    ),
    Refusal.BAD_MODE: "has no test signal for its own ADC. Leave out --check or --adc.",
    Refusal.READ_BACK: "has a front end that does not keep its settings. " + _CHECK_WIRING,
    Refusal.NO_DATA: "has a front end that sends no samples. " + _CHECK_WIRING,
}
_ALARMING_RESETS = (ResetCause.WATCHDOG, ResetCause.FAULT, ResetCause.BROWN_OUT)


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    try:
        yield
    except messages.MALFORMED as error:
        raise DeviceError(
            f"the board on {name} sent a message that breaks the protocol. {_FLASH_AGAIN}"
        ) from error


class Board(Closing):
    """Owns its port. Closing it also ends any live run, so that no front end is left on."""

    def __init__(self, port: Port, name: str, patience_s: float = PATIENCE_S) -> None:
        self.name = name
        self._port = port
        self._link = Link(port, name)
        self._patience_s = patience_s
        self._live = False
        self._hidden_beats = HiddenBeats()

    @cached_property
    def identity(self) -> Identity:
        """The answer to the latest handshake."""
        return self.hello()

    @property
    def notes(self) -> list[str]:
        """What a user should know of this board, in sentences."""
        identity, notes = self.identity, []
        if identity.version != __version__:
            notes.append(
                f"The board has firmware {identity.version} and this is fetalbeat {__version__},"
                f" so their results may differ. {_FLASH_AGAIN}"
            )
        if identity.reset_cause in _ALARMING_RESETS:
            notes.append(f"The board's last restart was unplanned: {identity.reset_reason}.")
        return notes

    def hello(self, patience_s: float | None = None) -> Identity:
        """Shake hands. A run that is going on is not disturbed."""
        payload = self.request(Type.HELLO, patience_s=patience_s)
        with _decoding(self.name):
            if payload[0] != PROTOCOL_VERSION:
                raise DeviceError(
                    f"the board on {self.name} speaks version {payload[0]} of the protocol, and"
                    f" this fetalbeat version {PROTOCOL_VERSION}. {_FLASH_AGAIN}"
                )
            self.identity = Identity.decode(payload)
        self._live = self.identity.live_run != 0
        return self.identity

    def replay(self, settings: Settings, first_index: int = 0, *, measure: bool = False) -> Engine:
        """Start the board's pipeline on frames from the host."""
        self._check_leads(settings)
        kind = Type.REPLAY_FULL if self.identity.full_runs else Type.REPLAY
        self.request(kind, messages.encode_replay(settings, first_index, measure))
        self._hidden_beats = HiddenBeats()
        self._live = False
        return _Replay(self, settings.leads, first_index)

    def start_live(self, settings: Settings, front: FrontSettings, first_index: int = 0) -> LiveRun:
        """Start the board's pipeline on its own front end."""
        self._check_leads(settings)
        kind = Type.LIVE_FULL if self.identity.full_runs else Type.LIVE
        self._live = True
        payload = self.request(kind, messages.encode_live(settings, first_index, front))
        self._hidden_beats = HiddenBeats()
        self._link.forget_samples()
        with _decoding(self.name):
            return LiveRun.decode(payload)

    def samples(self, leads: int, clock: Clock) -> list[Samples]:
        """Return what a live run has sent since the last call, after a short wait for some."""
        payloads = self._link.samples()
        with _decoding(self.name):
            stretches = [Samples.decode(payload, leads, clock) for payload in payloads]
        for stretch in stretches:
            self.complete(stretch.output)
        return stretches

    def complete(self, output: Output) -> Output:
        """Add to a run's next output what older firmware leaves out of it."""
        if not self.identity.full_runs:
            self._hidden_beats.mark(output)
        return output

    def stop(self) -> None:
        """End a live run. Its last frames and beats are then among the `samples`."""
        self._live = False
        self.request(Type.STOP, patience_s=_STOP_PATIENCE_S)

    def usage(self) -> Usage:
        payload = self.request(Type.USAGE)
        with _decoding(self.name):
            return Usage.decode(payload)

    def close(self) -> None:
        try:
            if self._live:
                with suppress(DeviceError):
                    self.stop()
        finally:
            self.release()

    def release(self) -> None:
        """Close the port, but leave a live run going, so that its index goes on keeping time."""
        with suppress(OSError):
            self._port.close()

    def request(self, kind: Type, payload: bytes = b"", patience_s: float | None = None) -> bytes:
        """Return the payload of the board's reply, or raise an error that explains its refusal."""
        reply = self._link.request(kind, payload, patience_s or self._patience_s)
        if reply.type == Type.REFUSED:
            with _decoding(self.name):
                raise DeviceError(f"the board on {self.name} {self._explain(reply.payload[0])}")
        return reply.payload

    def _check_leads(self, settings: Settings) -> None:
        identity = self.identity
        if settings.abdominal > identity.max_abdominal or settings.chest > identity.max_chest:
            raise DeviceError(
                f"the board on {self.name} takes at most {identity.max_abdominal} abdominal and"
                f" {identity.max_chest} chest leads. Choose them with --abdominal and --chest."
            )

    def _explain(self, refusal: int) -> str:
        if refusal not in _REFUSALS:
            return f"did not understand a request (code {refusal}). {_FLASH_AGAIN}"
        before, now = self.identity, self.hello()
        if now.boot_id != before.boot_id:
            return f"restarted ({now.reset_reason}). Check its power supply, then try again."
        has_chip = now.front_end not in (FrontEnd.NONE, FrontEnd.UNKNOWN)
        inputs = f": its {now.front_end} has inputs 1 to {now.inputs}" if has_chip else ""
        return _REFUSALS[refusal].format(chip_id=now.chip_id, inputs=inputs)


class _Replay:
    def __init__(self, board: Board, leads: int, first_index: int) -> None:
        self._board = board
        self._leads = leads
        self._next = first_index

    def process(self, frames: Frames) -> Output:
        output = Output()
        frames = frames.clip(SAMPLE_MISSING, SAMPLE_RAIL)
        while len(frames):
            count, block = messages.encode_block(frames, self._next)
            self._exchange(Type.BLOCK, block, output)
            self._next += count
            frames = frames[count:]
        return self._board.complete(output)

    def flush(self) -> Output:
        output = Output()
        self._exchange(Type.FLUSH, b"", output)
        return self._board.complete(output)

    def _exchange(self, kind: Type, payload: bytes, output: Output) -> None:
        """Repeat a request until the board has had room to send all its events."""
        name = self._board.name
        for _ in range(_MOST_REPLIES):
            try:
                reply = self._board.request(kind, payload)
            except NoAnswerError as error:
                raise NoAnswerError(
                    f"the board on {name} stopped answering during the replay. Check its cable,"
                    " press its reset button, then try again."
                ) from error
            with _decoding(name):
                messages.decode_events(reply[1:], self._leads, Clock(self._next), output)
                if reply[0]:
                    return
        raise DeviceError(f"the board on {name} sends events without end. {_FLASH_AGAIN}")
