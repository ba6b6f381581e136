/* Prints an exported header's traffic, a frame to a line. LOWER(x) and UPPER(x) add its prefix. */
#include <stdio.h>

#include "exported.h"
#include "exported.h" /* the guard must hold */

int main(void)
{
    for (unsigned beam = 0; beam < UPPER(BEAM_COUNT); beam++) {
        for (unsigned index = 0; index < UPPER(FRAME_COUNT); index++) {
            const LOWER(frame_t) *frame = &LOWER(frames)[index];
            const LOWER(line_t) *line = &LOWER(lines)[frame->line];
            printf("%u %d %d ", beam, line->bus, line->select);
            for (unsigned byte = 0; byte < frame->size; byte++)
                printf("%02x", LOWER(beams)[beam][frame->offset + byte]);
            printf("\n");
        }
    }
#ifdef BURSTS
    const uint32_t *next = LOWER(burst_frames);
    for (unsigned burst = 0; burst < UPPER(BURST_COUNT); burst++) {
        for (unsigned k = 0; k < LOWER(burst_sizes)[burst]; k++)
            printf("%u ", (unsigned)*next++);
        printf("\n");
    }
#endif
    return 0;
}
