/* As much of an Arduino core as the sketch may use, with the strict types of the newer cores. */
#pragma once
#include <stdint.h>

enum PinStatus { LOW, HIGH };
enum PinMode { INPUT, OUTPUT };

void pinMode(uint8_t pin, PinMode mode);
void digitalWrite(uint8_t pin, PinStatus level);
inline void delay(unsigned long) {}
inline void delayMicroseconds(unsigned int) {}

struct MockSerial {
    void begin(unsigned long) {}
    int available() { return 1; }
    int read();
    void write(uint8_t byte);
};
extern MockSerial Serial;

void setup();
void loop();
