#include "ttdc_core.h"

#include <string.h>

#ifdef __AVR__
#include <avr/pgmspace.h>
#define TTDC_ROM PROGMEM
#define rom_byte(address) pgm_read_byte(address)
#else
#define TTDC_ROM
#define rom_byte(address) (*(address))
#endif

#include "ttdc_board.h"

enum { VERSION = 1, PAYLOAD_BYTES = 200, READ_BYTES = 128, SECTIONS = 8 };
enum { HEADER_BYTES = 2, CRC_BYTES = 4, REPLY = 0x80, WITH_STARTUP = 1 };
enum { HELLO = 1, STAGE = 2, LATCH = 3, SELECT = 4, READ = 5, STARTUP_CHECK = 6 };
enum { ROW_HEAD_BYTES = 5, ROW_FRAME_BYTES = 5 };
enum { OK = 0, BAD_REQUEST = 1, BAD_CHECK = 2, NO_BEAM = 3 };

#if defined(__AVR__) && 2L * TTDC_BEAM_BYTES + 600 > RAMEND - RAMSTART
#error "Two copies of this board's beam do not fit this chip's RAM. Use a larger controller."
#endif

static uint8_t live[TTDC_BEAM_BYTES]; /* what was last latched */
static uint8_t staged[TTDC_BEAM_BYTES];
static uint8_t holds_beam;

/* One COBS-coded request, then its reply. Under 254 bytes, so COBS adds exactly one. */
static uint8_t frame[1 + HEADER_BYTES + PAYLOAD_BYTES + CRC_BYTES];
static uint8_t frame_length;
static uint8_t overflowed;

static uint32_t crc_byte(uint32_t crc, uint8_t byte)
{
    crc = ~crc ^ byte;
    for (uint8_t bit = 0; bit < 8; bit++)
        crc = (crc & 1) ? (crc >> 1) ^ 0xEDB88320ul : crc >> 1;
    return ~crc;
}

static uint32_t crc_bytes(uint32_t crc, const uint8_t *bytes, uint16_t count)
{
    while (count--)
        crc = crc_byte(crc, *bytes++);
    return crc;
}

static uint32_t get(const uint8_t *bytes, uint8_t count)
{
    uint32_t value = 0;
    while (count--)
        value = value << 8 | bytes[count];
    return value;
}

static uint16_t rom_word(const uint8_t *address)
{
    return (uint16_t)(rom_byte(address) | (uint16_t)rom_byte(address + 1) << 8);
}

static void put(uint32_t value, uint8_t count)
{
    for (; count; count--, value >>= 8)
        frame[frame_length++] = (uint8_t)value;
}

/* Seeded with the fingerprint, so that a beam for another board never passes. */
static uint32_t check_of(const uint8_t *beam)
{
    return crc_bytes(TTDC_FINGERPRINT, beam, TTDC_BEAM_BYTES);
}

/* One burst of a row of ttdc_board.h. A shorter frame gets zeros in front, so all end together. */
static void send_burst(const uint8_t *row, uint16_t repeat, const uint8_t *source, uint8_t in_rom)
{
    uint8_t count = rom_byte(row), lines[TTDC_WIDEST_BURST], bytes[TTDC_WIDEST_BURST];
    uint16_t sizes[TTDC_WIDEST_BURST], longest = 0;
    const uint8_t *next[TTDC_WIDEST_BURST];
    for (uint8_t k = 0; k < count; k++) {
        const uint8_t *entry = row + ROW_HEAD_BYTES + k * ROW_FRAME_BYTES;
        lines[k] = rom_byte(entry);
        sizes[k] = rom_word(entry + 3);
        next[k] = source + rom_word(entry + 1) + repeat * sizes[k];
        if (sizes[k] > longest)
            longest = sizes[k];
        ttdc_port_select(lines[k], 1);
    }
    for (uint16_t left = longest; left; left--) {
        for (uint8_t k = 0; k < count; k++) {
            if (left > sizes[k])
                bytes[k] = 0;
            else
                bytes[k] = in_rom ? rom_byte(next[k]++) : *next[k]++;
        }
#if TTDC_WIDEST_BURST > 1
        if (count > 1) {
            ttdc_port_shift_together(lines, bytes, count);
            continue;
        }
#endif
        ttdc_port_shift(lines[0], bytes[0]);
    }
    for (uint8_t k = 0; k < count; k++)
        ttdc_port_select(lines[k], 0);
}

static void send_table(const uint8_t *row, const uint8_t *source, uint8_t in_rom)
{
    for (; rom_byte(row); row += ROW_HEAD_BYTES + rom_byte(row) * ROW_FRAME_BYTES) {
        for (uint16_t repeat = 0; repeat < rom_word(row + 1); repeat++) {
            send_burst(row, repeat, source, in_rom);
            if (rom_word(row + 3))
                ttdc_port_wait_ms(rom_word(row + 3));
        }
    }
}

/* Runs of (offset u16, count u8, bytes). Nothing is copied unless all of them fit. */
static uint8_t stage(const uint8_t *runs, uint8_t length)
{
    for (uint8_t copying = 0; copying < 2; copying++) {
        for (uint16_t at = 0; at < length; at += 3 + runs[at + 2]) {
            if (at + 3 > length || at + 3 + runs[at + 2] > length)
                return BAD_REQUEST;
            uint32_t offset = get(runs + at, 2);
            if (offset + runs[at + 2] > TTDC_BEAM_BYTES)
                return BAD_REQUEST;
            if (copying)
                memcpy(staged + offset, runs + at + 3, runs[at + 2]);
        }
    }
    return OK;
}

/* `request` begins with the check and the flags. The only way by which the chips change. */
static uint8_t latch(const uint8_t *request)
{
    if (check_of(staged) != get(request, 4))
        return BAD_CHECK;
    memcpy(live, staged, sizeof live);
    holds_beam = 1;
    if (request[4] & WITH_STARTUP)
        send_table(ttdc_startup_bursts, ttdc_startup, 1);
    send_table(ttdc_beam_bursts, live, 0);
    put(check_of(live), 4);
    return OK;
}

static uint8_t select_stored(const uint8_t *request)
{
    uint32_t index = get(request + 5, 2);
    if (index + 1 > TTDC_STORED_BEAMS)
        return NO_BEAM;
    const uint8_t *stored = ttdc_stored + index * TTDC_BEAM_BYTES;
    for (uint16_t i = 0; i < TTDC_BEAM_BYTES; i++)
        staged[i] = rom_byte(stored + i);
    return latch(request);
}

static uint8_t hello(void)
{
    memcpy(staged, live, sizeof staged);
    put(VERSION, 1);
    put(TTDC_FINGERPRINT, 4);
    put(TTDC_BEAM_BYTES, 2);
    put(PAYLOAD_BYTES, 1);
    put(TTDC_STORED_BEAMS, 2);
    put(TTDC_STORED_CHECK, 4);
    put(holds_beam, 1);
    put(check_of(live), 4);
    for (uint32_t section = 0; section < SECTIONS; section++) {
        uint16_t start = (uint16_t)(section * TTDC_BEAM_BYTES / SECTIONS);
        uint16_t end = (uint16_t)((section + 1) * TTDC_BEAM_BYTES / SECTIONS);
        put(crc_bytes(0, live + start, (uint16_t)(end - start)), 1);
    }
    return OK;
}

static uint8_t read_live(uint32_t offset, uint8_t count)
{
    if (count > READ_BYTES || offset + count > TTDC_BEAM_BYTES)
        return BAD_REQUEST;
    if (!holds_beam)
        return NO_BEAM;
    while (count--)
        put(live[offset++], 1);
    return OK;
}

/* The reply overwrites the request, so each command reads all it needs before its first put. */
static uint8_t execute(uint8_t command, const uint8_t *payload, uint8_t length)
{
    if (command == HELLO && length == 0)
        return hello();
    if (command == STAGE)
        return stage(payload, length);
    if (command == LATCH && length >= 5)
        return stage(payload + 5, (uint8_t)(length - 5)) == OK ? latch(payload) : BAD_REQUEST;
    if (command == SELECT && length == 7)
        return select_stored(payload);
    if (command == READ && length == 3)
        return read_live(get(payload, 2), payload[2]);
    if (command == STARTUP_CHECK && length == 0) {
        put(TTDC_STARTUP_CHECK, 4);
        return OK;
    }
    return BAD_REQUEST;
}

/* In place: each code byte after the first stands where a zero was. */
static uint8_t cobs_decode(void)
{
    uint16_t at = frame[0];
    while (at < frame_length) {
        uint8_t distance = frame[at];
        frame[at] = 0;
        at += distance;
    }
    return at == frame_length;
}

static void cobs_send(void)
{
    uint8_t code_at = 0;
    for (uint8_t at = 1; at <= frame_length; at++) {
        if (at == frame_length || frame[at] == 0) {
            frame[code_at] = (uint8_t)(at - code_at);
            code_at = at;
        }
    }
    for (uint8_t at = 0; at < frame_length; at++)
        ttdc_port_reply(frame[at]);
    ttdc_port_reply(0);
}

/* A damaged frame gets no answer: the host asks again. */
static void handle_frame(void)
{
    uint8_t *message = frame + 1;
    if (overflowed || frame_length < 1 + HEADER_BYTES + CRC_BYTES || !cobs_decode())
        return;
    uint8_t length = (uint8_t)(frame_length - 1 - CRC_BYTES);
    uint8_t command = message[1];
    if (crc_bytes(0, message, length) != get(message + length, CRC_BYTES) || (command & REPLY))
        return;
    frame_length = 1 + HEADER_BYTES + 1;
    uint8_t status = execute(command, message + HEADER_BYTES, (uint8_t)(length - HEADER_BYTES));
    message[1] = command | REPLY;
    message[2] = status;
    put(crc_bytes(0, message, (uint16_t)(frame_length - 1)), CRC_BYTES);
    cobs_send();
}

void ttdc_init(void)
{
    memset(live, 0, sizeof live);
    memset(staged, 0, sizeof staged);
    holds_beam = frame_length = overflowed = 0;
    ttdc_port_reply(0); /* ends whatever a boot loader has printed */
}

void ttdc_feed(uint8_t byte)
{
    if (byte == 0) {
        handle_frame();
        frame_length = overflowed = 0;
    } else if (frame_length < sizeof frame) {
        frame[frame_length++] = byte;
    } else {
        overflowed = 1;
    }
}
