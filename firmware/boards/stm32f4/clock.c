#include "boards/stm32f4/clock.h"

enum {
    HSI_MHZ = 16,
    ST_LINK_MHZ = 8,
    PLL_MHZ = 84,
    EMULATED_MHZ = 1000, /* QEMU's timers count nanoseconds, and with -icount, instructions */
    FLASH_WAIT_STATES = 2
};

/* 1 MHz in, times N = 336, over P = 4. Q = 7 and R = 2 are unused but must be valid. */
#define PLL_DIVIDERS (336u << 6 | 1u << 16 | 7u << 24 | 2u << 28)

static uint32_t ticks_per_us;
static uint32_t start_ticks;

/* The ST-LINK's crystal makes a truer clock than the chip's own, but early Nucleos lack it. */
static uint32_t start_pll_source(void) {
    RCC_CR |= RCC_CR_HSEBYP;
    RCC_CR |= RCC_CR_HSEON;
    if (wait_for(&RCC_CR, RCC_CR_HSERDY, RCC_CR_HSERDY, 100000)) {
        return RCC_PLLCFGR_HSE | ST_LINK_MHZ;
    }
    RCC_CR &= ~RCC_CR_HSEON;
    RCC_CR &= ~RCC_CR_HSEBYP;
    return HSI_MHZ;
}

static bool switch_to_pll(void) {
    FLASH_ACR = FLASH_ACR_PRFTEN | FLASH_ACR_CACHES | FLASH_WAIT_STATES;
    if (!wait_for(&FLASH_ACR, FLASH_ACR_LATENCY, FLASH_WAIT_STATES, 100)) {
        return false;
    }
    clock_enable(&RCC_APB1ENR, RCC_APB1ENR_PWR);
    PWR_CR = (PWR_CR & ~PWR_CR_VOS) | PWR_CR_VOS_SCALE2;

    RCC_PLLCFGR = PLL_DIVIDERS | start_pll_source();
    RCC_CR |= RCC_CR_PLLON;
    if (!wait_for(&RCC_CR, RCC_CR_PLLRDY, RCC_CR_PLLRDY, 2000)) {
        return false;
    }
    RCC_CFGR = RCC_CFGR_APB1_HALF;
    delay_us(2); /* a new divider takes up to 16 cycles to act */
    RCC_CFGR = RCC_CFGR_APB1_HALF | RCC_CFGR_SW_PLL;
    return wait_for(&RCC_CFGR, RCC_CFGR_SWS, RCC_CFGR_SWS_PLL, 2000);
}

void clock_start(void) {
    /* On silicon this register shows the running oscillator, so it is never 0. */
    ticks_per_us = RCC_CR == 0 ? EMULATED_MHZ : HSI_MHZ;
    clock_enable(&RCC_APB1ENR, RCC_APB1ENR_TIM2);
    TIM2_CR1 = TIM_CR1_CEN;
    if (!clock_is_emulated()) {
        if (switch_to_pll()) {
            ticks_per_us = PLL_MHZ;
        } else {
            RCC_CFGR = 0;
        }
    }
    start_ticks = clock_ticks();
}

bool clock_is_emulated(void) {
    return ticks_per_us == EMULATED_MHZ;
}

uint32_t clock_hz(void) {
    return ticks_per_us * 1000000;
}

uint32_t clock_apb1_hz(void) {
    return ticks_per_us == PLL_MHZ ? clock_hz() / 2 : clock_hz();
}

uint32_t clock_uptime_ms(void) {
    return (clock_ticks() - start_ticks) / (ticks_per_us * 1000);
}

void clock_enable(volatile uint32_t *enables, uint32_t bits) {
    *enables |= bits;
    (void)*enables;
}

void delay_us(uint32_t microseconds) {
    uint32_t start = clock_ticks();
    while (clock_ticks() - start <= microseconds * ticks_per_us) {
    }
}

bool wait_for(const volatile uint32_t *source, uint32_t mask, uint32_t value, uint32_t limit_us) {
    if ((*source & mask) == value) {
        return true;
    }
    uint32_t start = clock_ticks();
    bool late = false;
    while (!late) {
        /* The time is read first, so that an interrupt here cannot cause a false time-out. */
        late = clock_ticks() - start > limit_us * ticks_per_us;
        if ((*source & mask) == value) {
            return true;
        }
    }
    return false;
}
