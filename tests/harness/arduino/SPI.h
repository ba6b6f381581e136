#pragma once
#include "Arduino.h"

enum BitOrder { LSBFIRST, MSBFIRST };
enum SPIMode { SPI_MODE0, SPI_MODE1, SPI_MODE2, SPI_MODE3 };

struct SPISettings {
    SPISettings(uint32_t, BitOrder, SPIMode) {}
};

struct MockSpi {
    void begin() {}
    void beginTransaction(SPISettings) {}
    void endTransaction() {}
    void transfer(uint8_t byte);
};
extern MockSpi SPI;
