/* Unpacks gzip and zlib data as it arrives. */
#pragma once

#include "tools/lib/logs/stream.h"

#include <zlib.h>

enum inflater_state {
    INFLATER_RUNNING,
    INFLATER_ENDED,
    INFLATER_TRAILING, /* it ended well, but something other than gzip or zeros follows */
    INFLATER_CUT,
    INFLATER_DAMAGED,
};

struct inflater {
    enum inflater_state state;
    const char *damage; /* the cause of INFLATER_DAMAGED */

    struct byte_stream source;
    bool gzip;
    bool between_members;
    bool source_ended;
    bool in_fill;        /* only zeros are left, and they are not taken for data */
    uint64_t zeros_held; /* these were read last, and wait until it is known what follows them */
    uint64_t zeros_due;  /* these go to zlib next, and then `input_due` bytes of `input` */
    size_t input_due;
    z_stream zlib;
    uint8_t input[16 * 1024];
};

/* Returns the stream of the unpacked bytes, which gives all that precedes a cut. gzip data may have
 * several members. The inflater must not move until it is closed. */
struct byte_stream inflater_open(struct inflater *inflater, struct byte_stream source, bool gzip);
void inflater_close(struct inflater *inflater);
