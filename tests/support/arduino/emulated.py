"""Runs a sketch's build for a Cortex-M0+ or an RV32IMC under unicorn, through `core/bare.cpp`."""

import struct

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const, riscv_const

FLASH, RAM, OUTSIDE, SIZE = 0x10000000, 0x20000000, 0x30000000, 2**22
STACK_ROOM = 2**15
SLICE = 2000
"""Instructions are counted so many at a time."""

_RETURN = FLASH + SIZE - 16
_INPUT, _OUTPUT, _CODES = (OUTSIDE + 16 + 4096 * n for n in range(3))
_PAINT = b"\xa5"


class Emulated:
    """It is also a port, for a sketch that speaks the protocol."""

    def __init__(self, program, codes):
        with program.open("rb") as file:
            elf = ELFFile(file)
            self._thumb = elf["e_machine"] == "EM_ARM"
            self._core = self._cortex_m0() if self._thumb else self._rv32()
            for base in (FLASH, RAM, OUTSIDE):
                self._core.mem_map(base, SIZE)
            sections = [one for one in elf.iter_sections() if one["sh_addr"]]
            for one in sections:
                self._core.mem_write(one["sh_addr"], one.data())
            symbols = elf.get_section_by_name(".symtab").iter_symbols()
            self._addresses = {one.name: one["st_value"] for one in symbols}
        self.flash_bytes = sum(one["sh_size"] for one in sections if one.name != ".bss")
        self.static_bytes = sum(one["sh_size"] for one in sections if one["sh_addr"] >= RAM)
        self._core.mem_write(RAM + SIZE - STACK_ROOM, _PAINT * STACK_ROOM)
        self._core.mem_write(OUTSIDE, struct.pack("<I", codes.shape[1]))
        self._core.mem_write(_CODES, codes.tobytes())
        self._call("start")

    def _cortex_m0(self):
        core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        core.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M0)
        self._pc, self._sp = arm_const.UC_ARM_REG_PC, arm_const.UC_ARM_REG_SP
        self._link = arm_const.UC_ARM_REG_LR
        return core

    def _rv32(self):
        self._pc, self._sp = riscv_const.UC_RISCV_REG_PC, riscv_const.UC_RISCV_REG_SP
        self._link = riscv_const.UC_RISCV_REG_RA
        return unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)

    @property
    def stack_bytes(self):
        return len(self._core.mem_read(RAM + SIZE - STACK_ROOM, STACK_ROOM).lstrip(_PAINT))

    def quarter_second(self, counted=False):
        """Sample and run the loop. If `counted`, return the instructions, within half a slice."""
        return (self._call("quarter_second", SLICE * counted) - 0.5) * SLICE

    def write(self, data):
        self._core.mem_write(_INPUT, data)
        self._core.mem_write(OUTSIDE + 4, struct.pack("<2I", len(data), 0))
        self._call("serve")

    def read(self):
        (count,) = struct.unpack("<I", self._core.mem_read(OUTSIDE + 12, 4))
        self._core.mem_write(OUTSIDE + 12, bytes(4))
        return bytes(self._core.mem_read(_OUTPUT, count))

    def close(self):
        pass

    def _call(self, name, count=0):
        self._core.reg_write(self._sp, RAM + SIZE)
        self._core.reg_write(self._link, _RETURN | self._thumb)
        address, slices = self._addresses[name], 0
        while address != _RETURN:
            self._core.emu_start(address | self._thumb, _RETURN, count=count)
            address, slices = self._core.reg_read(self._pc), slices + 1
        return slices
