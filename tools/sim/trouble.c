/* Counts the occurrences of trouble codes, and packs them into a message. */
#include "tools/sim/trouble.h"

enum { COUNT_MAX = 126, CODE_SIZE = 4 };

bool trouble_set(struct trouble_log *log, uint32_t causes)
{
    uint32_t before = log->active;
    uint32_t active = 0;

    for (unsigned i = 0; log->codes[i].spn; i++) {
        active |= causes & 1U << i;
        if ((active & ~before) >> i & 1U && log->counts[i] < COUNT_MAX)
            log->counts[i]++;
    }
    log->active = active;
    log->stored = (log->stored | before) & ~active;
    return active != before;
}

void trouble_forget_stored(struct trouble_log *log)
{
    for (unsigned i = 0; log->codes[i].spn; i++)
        if (!(log->active >> i & 1U))
            log->counts[i] = 0;
    log->stored = 0;
}

static void add_code(struct sim_message *outgoing, const struct trouble_code *code, uint8_t count)
{
    uint8_t *out = outgoing->data + outgoing->size;

    field_put(out, 0, 0, 16, code->spn);
    out[2] = (uint8_t)(code->spn >> 16 << 5 | code->fmi);
    out[3] = count;
    outgoing->size += CODE_SIZE;
}

struct sim_message trouble_message(const struct trouble_log *log, uint32_t pgn, uint32_t which)
{
    struct sim_message outgoing = {
        .pgn = pgn, .destination = ADDRESS_GLOBAL, .size = 2, .data = {0, 0xFF}};

    for (unsigned i = 0; log->codes[i].spn; i++) {
        if (log->active >> i & 1U)
            outgoing.data[0] |= log->codes[i].lamp;
        if (which >> i & 1U)
            add_code(&outgoing, &log->codes[i], log->counts[i]);
    }
    if (which == 0)
        add_code(&outgoing, &(struct trouble_code){0}, 0);
    return outgoing;
}
