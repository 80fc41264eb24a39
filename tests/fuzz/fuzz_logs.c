/* Any bytes as a log. How they arrive must not change what is read. */
#include "tools/lib/discover/match.h"
#include "tools/lib/logs/reader.h"

#include <stdlib.h>
#include <string.h>

struct outcome {
    uint64_t digest;
    usec clock;
    struct survey *survey; /* or NULL */
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void mix(struct outcome *outcome, uint64_t value)
{
    outcome->digest = (outcome->digest ^ value) * 1099511628211U;
}

/* Whatever has sent a frame is either a tool or has a codec. */
static bool is_matched(const struct survey *survey, uint8_t address)
{
    struct match match = survey_match(survey, address);

    return (match.certainty == FOUND_TOOL) != (match.codec != NULL);
}

static void take(void *context, const struct record *record)
{
    struct outcome *outcome = context;
    struct message message;

    if (!message_from_frame(&message, &record->frame) || record->clock < outcome->clock ||
        record->channel >= CHANNELS_MAX)
        abort();
    outcome->clock = record->clock;
    mix(outcome, record->frame.can_id);
    mix(outcome, (uint64_t)record->time);
    mix(outcome, record->line);
    for (size_t i = 0; i < message.size; i++)
        mix(outcome, message.data[i]);
    if (outcome->survey) {
        survey_hear(outcome->survey, &record->frame, record->clock);
        if (message.source <= ADDRESS_MAX && !is_matched(outcome->survey, message.source))
            abort();
    }
}

static uint64_t read_in_pieces(const uint8_t *data, size_t size, size_t piece,
                               struct survey *survey)
{
    struct outcome outcome = {.survey = survey};
    struct log_reader reader;
    uint64_t lines = 0;

    log_open(&reader, NULL, take, &outcome);
    for (size_t at = 0; at < size; at += piece)
        log_feed(&reader, data + at, piece < size - at ? piece : size - at);
    log_finish(&reader);
    for (size_t kind = 0; kind < LINE_KINDS; kind++) {
        lines += reader.tallies[kind].count;
        mix(&outcome, reader.tallies[kind].count);
    }
    if (lines != reader.count || log_is_holding(&reader))
        abort();
    return outcome.digest;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct survey survey;

    memset(&survey, 0, sizeof survey);
    if (read_in_pieces(data, size, size, &survey) != read_in_pieces(data, size, size % 7 + 1, NULL))
        abort();
    return 0;
}
