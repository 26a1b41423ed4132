"""`registers.h` against ST's own descriptions of the three chips, from the package cmsis-svd."""

import importlib.util
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support.programs import ROOT, run
from tests.support.tools import needs

pytestmark = needs("gcc")

HEADER = ROOT / "firmware/boards/stm32f4/registers.h"
NAMES = re.findall(r"^#define (\w+)[ (]", HEADER.read_text(), re.MULTILINE)
# The core's registers and the watchdog's keys are not in ST's files. QEMU and Renode use them.
UNDESCRIBED = re.compile(r"(SYSTICK|SCB)_.*|IWDG_KR_.*|BIT|(GPIO_)?REGISTER")
OWNERS = {"USART": "USART2", "SPI": "SPI1", "ADC": "ADC1", "TIM": "TIM3", "DMA_CR": "DMA2_S0CR"}
"""Whose fields a name's first part stands for."""
REGISTERS = {
    "DBGMCU_IDCODE": "DBG_DBGMCU_IDCODE",
    "DBGMCU_APB1_FZ": "DBG_DBGMCU_APB1_FZ",
    "SYSCFG_EXTICR(1)": "SYSCFG_EXTICR2",
    "NVIC_ISER(56)": "NVIC_ISER1",
    "NVIC_ICER(56)": "NVIC_ICER1",
    "NVIC_IPR(56)": "NVIC_IPR14",
    **{
        f"GPIO_{name}({number})": f"GPIO{port}_{name}"
        for number, port in enumerate("ABC")
        for name in ("MODER", "OSPEEDR", "PUPDR", "BSRR")
    },
    "GPIO_AFR(0, 0)": "GPIOA_AFRL",
    "GPIO_AFR(1, 1)": "GPIOB_AFRH",
}
"""Those that ST names otherwise."""
VALUES = {
    "RCC_PLLCFGR_HSE": "RCC_PLLCFGR PLLSRC",
    "RCC_CFGR_SW_PLL": "RCC_CFGR SW1",
    "RCC_CFGR_SWS": "RCC_CFGR SWS0 SWS1",
    "RCC_CFGR_SWS_PLL": "RCC_CFGR SWS1",
    "RCC_CFGR_APB1_HALF": "RCC_CFGR PPRE1=4",
    "RCC_CSR_PINRSTF": "RCC_CSR PADRSTF",
    "RCC_CSR_IWDGRSTF": "RCC_CSR WDGRSTF",
    "FLASH_ACR_CACHES": "FLASH_ACR ICEN DCEN",
    "PWR_CR_VOS_SCALE2": "PWR_CR VOS=2",
    "USART_SR_ERRORS": "USART2_SR FE NF ORE",
    "SPI_CR1_BR(5)": "SPI1_CR1 BR=5",
    "ADC_CR2_EXTSEL_TIM3": "ADC1_CR2 EXTSEL=8",
    "ADC_CR2_EXTEN_RISING": "ADC1_CR2 EXTEN=1",
    "ADC_SQR1_LENGTH(6)": "ADC1_SQR1 L=5",
    "ADC_CCR_QUARTER_CLOCK": "ADC_CCR ADCPRE=1",
    "TIM_CR2_TRIGGER_ON_UPDATE": "TIM3_CR2 MMS=2",
    "DMA_STREAM0_TEIF": "DMA2_LISR TEIF0",
    "DMA_STREAM0_HTIF": "DMA2_LISR HTIF0",
    "DMA_STREAM0_TCIF": "DMA2_LISR TCIF0",
    "DMA_STREAM0_FLAGS": "DMA2_LIFCR CFEIF0 CDMEIF0 CTEIF0 CHTIF0 CTCIF0",
    "DMA_CR_HALF_WORDS": "DMA2_S0CR PSIZE=1 MSIZE=1",
    "IWDG_PR_BY_64": "IWDG_PR PR=4",
    "IWDG_SR_BUSY": "IWDG_SR PVU RVU",
    "DBGMCU_IDCODE_DEVICE": "DBG_DBGMCU_IDCODE DEV_ID",
    "DBGMCU_APB1_FZ_IWDG": "DBG_DBGMCU_APB1_FZ DBG_IWDEG_STOP",
    # The F446 has 4 bits here. ST's files give 3, so the mask is checked by what it is used for.
    "FLASH_ACR_LATENCY & 7": "FLASH_ACR LATENCY=7",
}
"""What is no single field of the same name: a register, then fields, all ones unless given."""


def described(chip):
    """The address of each register, and the offset and width of each of its fields."""
    package = importlib.util.find_spec("cmsis_svd") or pytest.skip("needs cmsis-svd==0.4")
    path = Path(package.origin).parent / f"data/STMicro/{chip}.svd"
    blocks = {block.findtext("name"): block for block in ElementTree.parse(path).iter("peripheral")}
    addresses, fields = {}, {}
    for name, block in blocks.items():
        prefix = "ADC" if name in ("ADC_Common", "C_ADC") else name
        for register in blocks[block.get("derivedFrom", name)].iter("register"):
            key = f"{prefix}_{register.findtext('name')}"
            base, offset = block.findtext("baseAddress"), register.findtext("addressOffset")
            addresses[key] = int(base, 0) + int(offset, 0)
            fields[key] = {
                one.findtext("name"): (
                    int(one.findtext("bitOffset")),
                    int(one.findtext("bitWidth")),
                )
                for one in register.iter("field")
            }
    return addresses, fields


def value_of(recipe, fields):
    register, *settings = recipe.split()
    value = 0
    for name, _, number in (setting.partition("=") for setting in settings):
        offset, width = fields[register][name]
        assert int(number or 0) < 2**width
        value |= int(number or 2**width - 1) << offset
    return value


def recipe_by_name(name, fields):
    register, _, field = name.rpartition("_")
    block, _, rest = register.partition("_")
    register = OWNERS.get(register) or f"{OWNERS.get(block, block)}_{rest}"
    return f"{register} {field if field in fields[register] else field + 'EN'}"


@pytest.mark.parametrize("chip", ["STM32F401xE", "STM32F411xx", "STM32F446x"])
def test_every_address_and_bit_is_as_st_describes_it(chip, tmp_path):
    addresses, fields = described(chip)
    expected = {f"&{ours}": addresses[theirs] for ours, theirs in REGISTERS.items()}
    expected |= {ours: value_of(recipe, fields) for ours, recipe in VALUES.items()}
    listed = {re.match(r"\w+", ours)[0] for ours in (*REGISTERS, *VALUES)}
    for name in NAMES:
        if name in addresses:
            expected[f"&{name}"] = addresses[name]
        elif name not in listed and not UNDESCRIBED.fullmatch(name):
            expected[name] = value_of(recipe_by_name(name, fields), fields)

    prints = "".join(f'printf("%zu\\n", (size_t)({ours}));' for ours in expected)
    program = f'#include <stdio.h>\n#include "{HEADER}"\nint main(void) {{ {prints} }}'
    run(["gcc", "-w", "-xc", "-", "-o", "values"], tmp_path, input=program)
    values = map(int, run([tmp_path / "values"], tmp_path).split())
    assert dict(zip(expected, values, strict=True)) == expected
