/* An Arduino in simavr, with stdin and stdout as its UART.
 *
 *     avr MCU LOG SKETCH.hex [LOADER.hex]
 *
 * It comes out of reset when the far side of its terminal is opened, as DTR makes a real one do,
 * and then starts in the boot loader if it has one. LOG gets a line for each change of pins 2 to
 * 10 and for each SPI byte. It never runs faster than the real chip.
 */
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_ioport.h>
#include <simavr/avr_spi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>

#define HZ 16000000
#define CYCLES_PER_BYTE 1389 /* 115200 baud */
#define IDLE_CYCLES (HZ / 50) /* a sketch that is this long quiet is slowed, to spare the CPU */

static const char *const UNO_PINS = "D2D3D4D5D6D7B0B1B2", *const MEGA_PINS = "E4E5G5E3H3H4H5H6B4";
static avr_t *avr;
static FILE *pins;
static int port, uart_has_room = 1;
static avr_cycle_count_t last_event;

static void on_uart(avr_irq_t *irq, uint32_t value, void *unused)
{
    uint8_t byte = value;
    last_event = avr->cycle;
    fflush(pins);
    if (write(port, &byte, 1) != 1)
        perror("uart");
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *room) { uart_has_room = room != NULL; }

static void on_spi(avr_irq_t *irq, uint32_t value, void *unused)
{
    last_event = avr->cycle;
    fprintf(pins, "spi 0 %u\n", value);
}

static void on_pin(avr_irq_t *irq, uint32_t value, void *pin)
{
    last_event = avr->cycle;
    fprintf(pins, "pin %d %u\n", (int)(intptr_t)pin, value & 1);
}

/* Returns the address at which the file begins. */
static uint32_t load(const char *path)
{
    ihex_chunk_p chunks;
    int count = read_ihex_chunks(path, &chunks);
    if (count < 1)
        _exit(2);
    for (int k = 0; k < count; k++)
        memcpy(avr->flash + chunks[k].baseaddr, chunks[k].data, chunks[k].size);
    return chunks[0].baseaddr;
}

static void watch(const char *places)
{
    uint32_t flags = 0, uart = AVR_IOCTL_UART_GETIRQ('0');
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_register_notify(avr_io_getirq(avr, uart, UART_IRQ_OUTPUT), on_uart, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, uart, UART_IRQ_OUT_XON), on_flow, avr);
    avr_irq_register_notify(avr_io_getirq(avr, uart, UART_IRQ_OUT_XOFF), on_flow, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_SPI_GETIRQ(0), SPI_IRQ_OUTPUT), on_spi, NULL);
    for (intptr_t pin = 2; *places; pin++, places += 2) {
        avr_irq_t *irq = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(places[0]), places[1] - '0');
        avr_irq_register_notify(irq, on_pin, (void *)pin);
    }
}

static double now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

int main(int argc, char **argv)
{
    port = dup(1);
    dup2(2, 1); /* simavr chats on stdout */
    if (argc < 4 || !(avr = avr_make_mcu_by_name(argv[1])) || !(pins = fopen(argv[2], "w")))
        return 2;
    avr_init(avr);
    avr->frequency = HZ;
    avr->codeend = avr->flashend;
    load(argv[3]);
    uint32_t loader = argc > 4 ? load(argv[4]) : avr->flashend;
    if (argc > 4)
        avr->pc = avr->reset_pc = loader;
    watch(strcmp(argv[1], "atmega2560") ? UNO_PINS : MEGA_PINS);

    struct pollfd input = {.fd = 0, .events = POLLIN};
    while (poll(&input, 1, 0) > 0 && input.revents == POLLHUP)
        usleep(1000);
    double start_s = now_s();
    for (avr_cycle_count_t next = 0; avr_run(avr) != cpu_Crashed;) {
        if (avr->cycle < next)
            continue;
        next = avr->cycle + CYCLES_PER_BYTE;
        int idle = avr->pc < loader && avr->cycle - last_event > IDLE_CYCLES;
        if (avr->pc >= loader)
            last_event = avr->cycle;
        if (idle || (double)avr->cycle / HZ > now_s() - start_s + 1e-3)
            usleep(1000);
        uint8_t byte;
        if (uart_has_room && poll(&input, 1, 0) > 0 && read(0, &byte, 1) == 1) {
            last_event = avr->cycle;
            avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), byte);
        }
    }
    return 1;
}
