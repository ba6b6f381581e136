/* An Arduino core on a PC that treats its pins as those of the ESP32, Uno R4 and Nano Every do:
 * a digitalWrite before pinMode is lost, and pinMode(OUTPUT) drives the pin low.
 *
 * stdin and stdout are the serial port. argv[1] gets the same log as that of avr.c.
 */
#include <stdio.h>
#include <stdlib.h>

#include "SPI.h"

MockSerial Serial;
MockSpi SPI;
static FILE *pins;
static bool is_output[256];

void pinMode(uint8_t pin, PinMode mode)
{
    is_output[pin] = mode == OUTPUT;
    digitalWrite(pin, LOW);
}

void digitalWrite(uint8_t pin, PinStatus level)
{
    if (is_output[pin])
        fprintf(pins, "pin %d %d\n", pin, level);
}

void MockSpi::transfer(uint8_t byte) { fprintf(pins, "spi 0 %d\n", byte); }

int MockSerial::read()
{
    int byte = getchar();
    if (byte == EOF)
        exit(0);
    return byte;
}

void MockSerial::write(uint8_t byte)
{
    fflush(pins);
    putchar(byte);
    fflush(stdout);
}

int main(int argc, char **argv)
{
    if (argc != 2 || !(pins = fopen(argv[1], "w")))
        return 2;
    setup();
    for (;;)
        loop();
}
