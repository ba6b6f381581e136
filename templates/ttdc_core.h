/* The controller's side of the ttdc protocol, version 1. Portable C99, with no allocation.
 *
 * Call ttdc_init once, pass every received byte to ttdc_feed, and supply the ttdc_port
 * functions. ttdc_board.h holds all that depends on the board.
 */
#ifndef TTDC_CORE_H
#define TTDC_CORE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

void ttdc_init(void);
void ttdc_feed(uint8_t byte);

void ttdc_port_reply(uint8_t byte);
void ttdc_port_select(uint8_t line, uint8_t active); /* active: 1 lowers the select, 0 raises it */
void ttdc_port_shift(uint8_t line, uint8_t byte);    /* MSB first */
void ttdc_port_wait_ms(uint16_t milliseconds);

/* Needed only where buses share a clock or a select: bytes[k] goes out on lines[k], all at once. */
void ttdc_port_shift_together(const uint8_t *lines, const uint8_t *bytes, uint8_t count);

#ifdef __cplusplus
}
#endif

#endif
