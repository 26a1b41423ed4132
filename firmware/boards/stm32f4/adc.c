#include "boards/stm32f4/adc.h"

#include "boards/stm32f4/clock.h"
#include "boards/stm32f4/interrupts.h"
#include "boards/stm32f4/pins.h"
#include "drivers/scale.h"

enum { SUPPLY_UV = 3300000, CODES = 4096, TIMER_HZ = 1000000 };
enum { WAKE_US = 4, DMA_STOP_LIMIT_US = 100, FIRST_FRAME_US = 10000 };

/* Code 6 in each of nine 3-bit fields: 144 cycles, enough for a source of 50 kilohms. */
#define SAMPLING_TIMES 0666666666u

static const struct {
    pin_name pin;
    uint8_t channel;
} INPUTS[ADC_INPUTS] = {{PIN_A0, 0}, {PIN_A1, 1},  {PIN_A2, 4},
                        {PIN_A3, 8}, {PIN_A4, 11}, {PIN_A5, 10}};

static volatile uint16_t ring[2 * ADC_INPUTS]; /* DMA fills one frame while the other is read */
static unsigned leads;
static fb_scale code_scale;

static void halt_converter(void) {
    ADC1_CR2 = 0;
    DMA2_S0CR &= ~DMA_CR_EN;
    wait_for(&DMA2_S0CR, DMA_CR_EN, 0, DMA_STOP_LIMIT_US);
    DMA2_LIFCR = DMA_STREAM0_FLAGS;
    ADC1_SR = 0;
}

/* Starts the scan and the ring from their beginnings, so that no lead takes another's place. */
static void arm_converter(void) {
    halt_converter();
    DMA2_S0PAR = (uint32_t)&ADC1_DR;
    DMA2_S0M0AR = (uint32_t)ring;
    DMA2_S0NDTR = 2 * leads;
    DMA2_S0CR =
        DMA_CR_HALF_WORDS | DMA_CR_MINC | DMA_CR_CIRC | DMA_CR_HTIE | DMA_CR_TCIE | DMA_CR_TEIE;
    DMA2_S0CR |= DMA_CR_EN;
    ADC1_CR2 = ADC_CR2_ADON | ADC_CR2_DMA | ADC_CR2_DDS | ADC_CR2_EXTSEL_TIM3;
    delay_us(WAKE_US);
    ADC1_CR2 |= ADC_CR2_EXTEN_RISING;
}

static void set_up_scan(const fb_front_settings *settings) {
    uint32_t sequence = 0;
    for (unsigned lead = 0; lead < leads; lead++) {
        pin_make_analog(INPUTS[settings->input[lead]].pin);
        sequence |= (uint32_t)INPUTS[settings->input[lead]].channel << 5 * lead;
    }
    ADC_CCR = ADC_CCR_QUARTER_CLOCK;
    ADC1_CR1 = ADC_CR1_SCAN | ADC_CR1_OVRIE;
    ADC1_SMPR1 = SAMPLING_TIMES;
    ADC1_SMPR2 = SAMPLING_TIMES;
    ADC1_SQR1 = ADC_SQR1_LENGTH(leads);
    ADC1_SQR3 = sequence;
}

static void set_up_timer(void) {
    TIM3_PSC = clock_hz() / TIMER_HZ - 1;
    TIM3_ARR = TIMER_HZ / FB_INPUT_RATE_HZ - 1;
    TIM3_CR2 = TIM_CR2_TRIGGER_ON_UPDATE;
    TIM3_EGR = TIM_EGR_UG; /* loads the prescaler; it also triggers, so the ADC is armed later */
}

fb_start_result adc_start(const fb_front_settings *settings, fb_front_scale *scale) {
    if (settings->mode != FB_INPUT_ELECTRODES) {
        return FB_START_BAD_MODE;
    }
    if (settings->gain == 0) {
        return FB_START_BAD_GAIN; /* only the user knows the amplifier */
    }
    leads = settings->leads;
    fb_scale_init(&code_scale, SUPPLY_UV, CODES, CODES / 2 - 1, settings->gain);
    *scale = (fb_front_scale){.step_pv = code_scale.step_pv, .gain = settings->gain};

    FLASH_ACR &= ~FLASH_ACR_PRFTEN; /* it adds noise to the ADC: ES0299, 2.2.8 */
    clock_enable(&RCC_AHB1ENR, RCC_AHB1ENR_DMA2);
    clock_enable(&RCC_APB1ENR, RCC_APB1ENR_TIM3);
    clock_enable(&RCC_APB2ENR, RCC_APB2ENR_ADC1);
    set_up_scan(settings);
    set_up_timer();
    arm_converter();
    TIM3_CR1 = TIM_CR1_CEN;
    if (!wait_for(&DMA2_LISR, DMA_STREAM0_HTIF, DMA_STREAM0_HTIF, FIRST_FRAME_US)) {
        adc_stop();
        return FB_START_NO_DATA;
    }
    irq_enable(IRQ_DMA2_STREAM0, PRIORITY_SAMPLING);
    irq_enable(IRQ_ADC, PRIORITY_SAMPLING);
    return FB_START_OK;
}

void adc_stop(void) {
    irq_disable(IRQ_DMA2_STREAM0);
    irq_disable(IRQ_ADC);
    TIM3_CR1 = 0;
    halt_converter();
    FLASH_ACR |= FLASH_ACR_PRFTEN;
}

bool adc_read(fb_front_frame *frame) {
    uint32_t flags = DMA2_LISR & DMA_STREAM0_FLAGS;
    DMA2_LIFCR = flags;
    if ((flags & DMA_STREAM0_TEIF) != 0 || (ADC1_SR & ADC_SR_OVR) != 0) {
        arm_converter(); /* the timer runs on, so later frames keep their times */
        return false;
    }
    if ((flags & (DMA_STREAM0_HTIF | DMA_STREAM0_TCIF)) == 0) {
        return false;
    }
    const volatile uint16_t *codes = DMA2_S0NDTR > leads ? &ring[leads] : ring;
    *frame = (fb_front_frame){0};
    for (unsigned lead = 0; lead < leads; lead++) {
        frame->sample[lead] = fb_scale_counts(&code_scale, codes[lead] - CODES / 2);
    }
    return true;
}
