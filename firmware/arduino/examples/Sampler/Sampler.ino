// Prints an AD8232's samples, 500 a second, and leaves the rest to the computer. It suits any
// board, an Uno too. Close the Serial Monitor, then:
//
//     fetalbeat live --board lines --port PORT --rate 500
//
// Not a medical device. Never attach electrodes to a person while any path leads from the board to
// the mains: use a laptop on its battery, with nothing else plugged in.
#if defined(ARDUINO_NRF52_ADAFRUIT) && defined(USE_TINYUSB)
#include <Adafruit_TinyUSB.h> // this core keeps Serial in a library
#endif

const int OUTPUT_PINS[] = {A0}; // one for each lead; 115200 baud carries up to four
#if defined(ARDUINO_NRF52_ADAFRUIT)
const int OFF_PINS[] = {A1, A2}; // pin 4 drives an LED on a Feather
#else
const int OFF_PINS[] = {4, 5}; // LO+ and LO-
#endif
const uint32_t PERIOD_US = 2000;
const uint32_t STALL_US = 200000;

uint32_t dueUs;

void printSample() {
    for (int pin : OFF_PINS) {
        if (digitalRead(pin) == HIGH) {
            Serial.println("!");
            return;
        }
    }
    const char *separator = "";
    for (int pin : OUTPUT_PINS) {
        int code = analogRead(pin);
        Serial.print(separator);
        Serial.print(code);
        separator = ",";
    }
    Serial.println();
}

void setup() {
    Serial.begin(115200);
    for (int pin : OFF_PINS) {
        pinMode(pin, INPUT);
    }
#if !defined(__AVR__) && !defined(ESP8266)
    analogReadResolution(12);
#endif
    dueUs = micros() + PERIOD_US;
}

// The clock sets the pace, since a delay would add to the time that printing takes.
void loop() {
    int32_t lateUs = (uint32_t)micros() - dueUs;
    if (lateUs >= 0) {
        printSample();
        dueUs += (uint32_t)lateUs > STALL_US ? lateUs + PERIOD_US : PERIOD_US;
    }
}
