// Finds the beats on the board, and speaks fetalbeat's protocol. Close the Serial Monitor, then:
//
//     fetalbeat live --port PORT
//     fetalbeat replay cinc2013/a04 --abdominal 1 --port PORT
//
// Not a medical device. Never attach electrodes to a person while any path leads from the board to
// the mains: use a laptop on its battery, with nothing else plugged in.
#include <Fetalbeat.h>

// An AD8232 on 3.3 V for each lead: the pins of its OUTPUT, LO+ and LO-.
// The scale is the gain of most modules, and the ADC's span in mV.
#if defined(ARDUINO_NRF52_ADAFRUIT) // pin 4 drives an LED on a Feather
const FetalbeatLead LEADS[] = {{A0, A1, A2}};
const FetalbeatScale SCALE = {1100, 3600};
#else
const FetalbeatLead LEADS[] = {{A0, 4, 5}};
const FetalbeatScale SCALE = {1100, 3300};
#endif
const unsigned LEAD_COUNT = sizeof LEADS / sizeof *LEADS;

FetalbeatLink computer;

void setup() {
    Serial.begin(FetalbeatLink::BAUD);
    computer.begin(Serial, LEADS, LEAD_COUNT, SCALE);
}

void loop() {
    computer.update();
}
