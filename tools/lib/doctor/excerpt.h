/* An excerpt is the frames of a bus that may be sent to us: those of the configured devices, less
 * whatever could name the vehicle. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/state/table.h"
#include "tools/lib/doctor/diagnosis.h"

#define EXCERPT_FRAMES_MAX 200000
#define WATCHED_STREAMS_MAX 256

/* The transfer that a device last announced. */
struct passing_transfer {
    uint8_t destination;
    unsigned next;    /* the number of the packet that is due */
    unsigned packets; /* 0 if it is not to be kept */
    usec due_by;
};

/* The frames of one PGN of one sender that are not known to be numbers. */
struct watched_stream {
    uint32_t pgn;
    uint8_t source;
    uint64_t frames;
    uint8_t last[CAN_MAX_DLEN];
    unsigned letters; /* in the latest frames that held nothing but text */
    unsigned digits;
    bool has_text; /* which might be a VIN */
};

/* Why a frame of a configured device is withheld, whatever it holds. */
enum withholding {
    WITHHELD_NOT,
    WITHHELD_IDENTIFICATION,
    WITHHELD_TRANSFER,
    WITHHELD_UNREAD,
    WITHHELD_UNWATCHED,
    WITHHOLDINGS
};

/* A zeroed excerpt is empty. */
struct excerpt {
    struct buffer frames; /* for the owner to free */
    uint64_t beyond_limit;
    struct passing_transfer transfers[DEVICES_MAX];
    uint64_t withheld[DEVICES_MAX][WITHHOLDINGS];
    struct watched_stream streams[WATCHED_STREAMS_MAX];
    size_t stream_count;
};

/* Whether the PGN is there to name a vehicle or a unit. */
bool pgn_identifies(uint32_t pgn);

/* Takes any frame, after the table has. `time` is the one to print. */
void excerpt_offer(struct excerpt *excerpt, const struct table *table,
                   const struct can_frame *frame, usec time);

/* Writes the frames as candump -L does. */
void excerpt_render(const struct excerpt *excerpt, struct buffer *out);

/* Adds notes that say which frames are withheld, and why. */
void excerpt_explain(const struct excerpt *excerpt, const struct table *table,
                     struct diagnosis *diagnosis);
