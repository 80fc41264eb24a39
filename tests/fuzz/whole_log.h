/* Reads a fuzzer's bytes as a whole log. How they arrive must not change what is read. */
#pragma once

#include "tools/lib/logs/input.h"

#include <stdlib.h>
#include <string.h>

struct fuzzed_log {
    const uint8_t *data;
    size_t size;
    size_t at;
    size_t piece;
    usec clock;
    uint64_t digest;
    size_t copy_size;
};

static uint8_t fuzzed_copy[1024 * 1024];

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static size_t fuzzed_read(void *context, uint8_t *out, size_t size)
{
    struct fuzzed_log *log = context;

    size = size_at_most(log->size - log->at, size_at_most(log->piece, size));
    memcpy(out, log->data + log->at, size);
    log->at += size;
    return size;
}

static bool fuzzed_read_at(void *context, uint64_t offset, uint8_t *out, size_t size)
{
    const struct fuzzed_log *log = context;

    if (offset > log->copy_size || size > log->copy_size - offset)
        abort();
    memcpy(out, fuzzed_copy + offset, size);
    return true;
}

static bool fuzzed_make_seekable(void *context, struct byte_stream contents, bool unpacked,
                                 struct byte_file *file)
{
    struct fuzzed_log *log = context;

    (void)unpacked;
    log->copy_size = stream_fill(contents, fuzzed_copy, sizeof fuzzed_copy);
    *file = (struct byte_file){fuzzed_read_at, log, log->copy_size};
    return true;
}

static void fuzzed_take(void *context, const struct record *record)
{
    struct fuzzed_log *log = context;
    uint64_t data = little_endian(record->frame.data, record->frame.can_dlc);

    if ((record->frame.can_id & ~CAN_EFF_MASK) != CAN_EFF_FLAG || record->clock < log->clock ||
        record->frame.can_dlc > CAN_MAX_DLEN || record->channel >= CHANNELS_MAX)
        abort();
    log->clock = record->clock;
    log->digest = (log->digest ^ record->frame.can_id ^ data) * 1099511628211U + record->line +
                  (uint64_t)record->time;
}

static uint64_t fuzzed_digest(const uint8_t *data, size_t size, size_t piece)
{
    struct fuzzed_log log = {.data = data, .size = size, .piece = piece};
    struct log_reader reader;
    uint64_t count = 0;

    log_open(&reader, NULL, fuzzed_take, &log);
    log_read(&reader, &(struct log_input){{fuzzed_read, &log}, fuzzed_make_seekable});
    for (size_t kind = 0; kind < LINE_KINDS; kind++)
        count += reader.tallies[kind].count;
    if (count != reader.count || (reader.flaw != FLAW_NONE) != (reader.flaw_text[0] != '\0'))
        abort();
    return log.digest;
}

/* Bytes without the signature are left to the other targets. */
static int fuzz_whole_log(const uint8_t *data, size_t size, const char *signature)
{
    if (size < strlen(signature) || memcmp(data, signature, strlen(signature)) != 0)
        return -1;
    if (fuzzed_digest(data, size, size) != fuzzed_digest(data, size, size % 7 + 1))
        abort();
    return 0;
}
