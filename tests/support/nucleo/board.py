"""Runs the ELF under unicorn, from its reset vector, as a port that a `Board` can talk to.

Unicorn has no interrupts. Here a handler runs on a second core that shares the first one's RAM and
stack, and can cut in at any access to a register. Time passes at such accesses, not with work.
"""

import ctypes
import functools
import math
import random

from elftools.elf.elffile import ELFFile
from unicorn import UC_ARCH_ARM, UC_HOOK_CODE, UC_MODE_MCLASS, UC_MODE_THUMB, UC_PROT_ALL, Uc
from unicorn import arm_const as arm

from fetalbeat.device.firmware.build import build_firmware
from tests.support.nucleo import analog, buses, system
from tests.support.nucleo.timeline import Timeline, require

FLASH, RAM, RAM_BYTES = 0x08000000, 0x20000000, 96 * 1024
_RETURN = FLASH + 0x7FF00
_PAGES = (0x40000000, 0x40003000, 0x40004000, 0x40007000, 0x40012000, 0x40013000, 0x40020000)
_PAGES += (0x40023000, 0x40026000, 0xE000E000, 0xE0042000)
_RESET_FLAGS = {"power": 0x0E, "pin": 0x04, "brown-out": 0x06, "software": 0x14, "watchdog": 0x24}
_READ_S = 0.02
_HANG_LIMIT_US = 120_000_000


@functools.cache
def symbol(name):
    """Return the address of one of the firmware's functions."""
    with build_firmware().open("rb") as file:
        table = ELFFile(file).get_section_by_name(".symtab")
        return table.get_symbol_by_name(name)[0]["st_value"] & ~1


class Nucleo:
    """`chip` is an `AdsChip` on the SPI pins. `volts` has a row a frame, for pins A0 to A5."""

    def __init__(self, chip=None, volts=(), model="F446", has_hse=True, has_pll=True):
        self.chip, self.volts, self.model = chip, volts, model
        self.has_hse, self.has_pll = has_hse, has_pll
        self.sent = bytearray()
        self.time = Timeline()
        self.time.after_event = self._take_interrupts
        self.active_at = 0.0
        """When the firmware last did something other than wait."""
        self._image = build_firmware().with_suffix(".bin").read_bytes()
        self._ram = ctypes.create_string_buffer(random.Random(0).randbytes(RAM_BYTES), RAM_BYTES)
        self._cores = [self._make_core() for _ in range(3)]
        self._priorities = []
        self._line_free_at = 0.0
        self._poll = symbol("fb_app_poll")
        self._cores[0].hook_add(UC_HOOK_CODE, self._on_poll, begin=self._poll, end=self._poll)
        self._poll_return = None
        if chip:
            chip.power_up(self.time)
            chip.on_data_ready = lambda: self.exti.fall_on_pc7()
        self.reset("power")

    @property
    def in_handler(self):
        return bool(self._priorities)

    def write(self, data):
        for byte in data:
            self._line_free_at = max(self._line_free_at, self.time.now) + buses.BYTE_S
            delay = self._line_free_at - self.time.now
            self.time.after(delay, lambda byte=byte: self.usart.receive(byte))

    def read(self):
        self.run(_READ_S)
        data, self.sent = bytes(self.sent), bytearray()
        return data

    def close(self):
        pass

    def run(self, duration_s):
        """Run for this long, and on until the app has nothing to do."""
        self._until = self.time.now + duration_s
        self._paused = False
        while not self._paused:
            self._cores[0].emu_start(self._resume_at | 1, _RETURN, timeout=_HANG_LIMIT_US)
            require(self._paused or self._reset_cause, "the firmware hangs")
            self._reset_if_due()

    def stall(self, duration_s):
        """Hold up the main loop, as a burst of work or a hang would. Interrupts go on."""
        self.time.advance(duration_s)
        self._reset_if_due()

    def request_reset(self, cause):
        self._reset_cause = cause
        self._cores[0].emu_stop()

    def reset(self, cause):
        """RAM keeps its contents, and the ADS chip carries on."""
        self._reset_cause = None
        self.rcc, self.nvic = system.Rcc(self), system.Nvic(self)
        self.flash, self.pwr, self.tim2 = system.Flash(self), system.Pwr(self), system.Tim2(self)
        self.syscfg, self.exti = system.Syscfg(self), system.Exti(self)
        self.gpio = {port: system.Gpio(self, port) for port in "ABC"}
        self.usart, self.spi = buses.Usart2(self), buses.Spi1(self)
        self.tim3, self.adc, self.dma = analog.Tim3(self), analog.Adc1(self), analog.Dma2(self)
        self.blocks = {system.Debug(self), system.Iwdg(self), *self.gpio.values()}
        self.blocks |= {part for part in vars(self).values() if isinstance(part, system.Block)}
        self._registers = {
            block.base + offset: (block, name)
            for block in self.blocks
            for name, offset in block.offsets.items()
        }
        self.rcc.CSR = _RESET_FLAGS[cause] << 24
        self._cores[0].reg_write(arm.UC_ARM_REG_SP, self._vector(0))
        self._resume_at = self._vector(1)
        self.run(0)

    def store(self, address, data):
        self._cores[0].mem_write(address, data)

    def _reset_if_due(self):
        if self._reset_cause:
            self.reset(self._reset_cause)

    def _vector(self, number):
        return int.from_bytes(self._image[4 * number : 4 * number + 4], "little")

    def _make_core(self):
        core = Uc(UC_ARCH_ARM, UC_MODE_THUMB | UC_MODE_MCLASS)
        core.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        core.ctl_set_tcg_buffer_size(8 * 2**20)
        core.mem_map(FLASH, 512 * 1024)
        core.mem_write(FLASH, self._image)
        core.mem_map_ptr(RAM, RAM_BYTES, UC_PROT_ALL, self._ram)
        for page in _PAGES:
            core.mmio_map(page, 0x1000, self._read, page, self._write, page)
        return core

    def _register(self, address):
        require(address in self._registers, f"no register is modelled at {address:#x}")
        block, name = self._registers[address]
        if block.gate:
            enables, bit = block.gate
            require(getattr(self.rcc, enables) >> bit & 1, f"{address:#x} has no clock")
        return block, name

    def _read(self, _core, offset, _size, page):
        block, name = self._register(page + offset)
        behaviour = getattr(block, "read_" + name, None)
        return behaviour() if behaviour else getattr(block, name)

    def _write(self, _core, offset, _size, value, page):
        block, name = self._register(page + offset)
        if behaviour := getattr(block, "write_" + name, None):
            behaviour(value)
        else:
            setattr(block, name, value)
        if name != "KR":
            self.active_at = self.time.now
            self._take_interrupts()

    def _take_interrupts(self):
        runs = 0
        while (due := self.nvic.most_urgent()) and due[0] < min(self._priorities, default=math.inf):
            runs += 1
            require(runs < 100, f"interrupt {due[1]} is never cleared")
            require(self.nvic.VTOR in (0, FLASH), "the vector table has moved")
            depth = len(self._priorities)
            below, core = self._cores[depth : depth + 2]
            core.reg_write(arm.UC_ARM_REG_SP, (below.reg_read(arm.UC_ARM_REG_SP) - 32) & ~7)
            core.reg_write(arm.UC_ARM_REG_LR, _RETURN | 1)
            self._priorities.append(due[0])
            self.active_at = self.time.now
            core.emu_start(self._vector(16 + due[1]), _RETURN)
            self._priorities.pop()

    def _on_poll(self, core, _address, _size, _data):
        if self._poll_return is None:
            address = self._poll_return = core.reg_read(arm.UC_ARM_REG_LR) & ~1
            core.hook_add(UC_HOOK_CODE, self._on_polled, begin=address, end=address)

    def _on_polled(self, core, address, _size, _data):
        """Skip the time in which the app would find nothing to do."""
        if core.reg_read(arm.UC_ARM_REG_R0):
            return
        if self.time.now >= self._until:
            self._paused, self._resume_at = True, address
            core.emu_stop()
        else:
            self.time.advance_to(min(self.time.next_event, self._until))
            self.active_at = self.time.now
