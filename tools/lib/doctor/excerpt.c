/* Chooses the frames for a bundle, and accounts for those that it withholds. */
#include "tools/lib/doctor/excerpt.h"

#include "lib/state/engine.h"
#include "tools/lib/doctor/exam.h"
#include "tools/lib/doctor/redact.h"

#include <ctype.h>
#include <inttypes.h>

#define PGN_VEHICLE_ID 65260
#define PGN_ECU_ID 64965
#define PACKET_WITHIN MILLISECONDS(1250)
/* A VIN in three or four frames puts at least this many characters into one of them. */
#define TEXT_RUN 5

struct kept_frame {
    struct can_frame frame;
    usec time;
    const struct watched_stream *stream; /* or NULL if it is known to hold numbers */
};

bool pgn_identifies(uint32_t pgn)
{
    return pgn == PGN_VEHICLE_ID || pgn == PGN_COMPONENT_ID || pgn == PGN_ECU_ID ||
           pgn == PGN_SOFTWARE_ID;
}

static bool is_speed(const struct device *device, uint32_t pgn)
{
    return device->config->gives_speed && pgn == PGN_ENGINE_SPEED;
}

static bool is_decoded(const struct device *device, uint32_t pgn)
{
    return !pgn_identifies(pgn) &&
           (pgn == PGN_DM1 || pgn == PGN_DM2 || is_speed(device, pgn) || device_route(device, pgn));
}

/* A packet does not say what it is part of, so one is kept only as the very next of a transfer
 * that we decode. */
static bool keeps_transfer(struct passing_transfer *transfer, const struct device *device,
                           const struct message *message, usec time)
{
    uint32_t announced = transport_announces(message);

    if (announced <= PGN_MAX) {
        *transfer = (struct passing_transfer){
            .destination = message->destination,
            .next = 1,
            .packets = is_decoded(device, announced) ? message->data[3] : 0,
            .due_by = time + PACKET_WITHIN};
        return transfer->packets > 0;
    }
    if (message->pgn != PGN_TRANSPORT_DATA || message->destination != transfer->destination)
        return false;
    if (message->size == 0 || message->data[0] != transfer->next || time > transfer->due_by)
        transfer->packets = 0;
    transfer->due_by = time + PACKET_WITHIN;
    return transfer->next++ <= transfer->packets;
}

/* An ECU sends the vehicle's place and name among much else, so only what we read is kept. What a
 * battery device sends beyond its manual is the very proof that is wanted. */
static enum withholding screen(struct excerpt *excerpt, const struct device *device,
                               const struct message *message, usec time)
{
    if (message->pgn == PGN_TRANSPORT_CONTROL || message->pgn == PGN_TRANSPORT_DATA)
        return keeps_transfer(&excerpt->transfers[device->index], device, message, time)
                   ? WITHHELD_NOT
                   : WITHHELD_TRANSFER;
    if (pgn_identifies(message->pgn))
        return WITHHELD_IDENTIFICATION;
    return is_generic(device->codec) && !is_decoded(device, message->pgn) ? WITHHELD_UNREAD
                                                                          : WITHHELD_NOT;
}

static bool is_command(const struct table *table, const struct can_frame *frame)
{
    struct effect effect;

    for (size_t i = 0; i < table->device_count; i++)
        if (codec_would_act(table->devices[i].codec, table->devices[i].live.address, frame,
                            &effect))
            return true;
    return false;
}

/* Whether a manual says that it holds numbers, which may spell something by chance. */
static bool is_numeric(const struct device *device, const struct message *message)
{
    const struct route *route = device_route(device, message->pgn);

    if (!route || !route->native)
        return message->pgn == PGN_DM1 || message->pgn == PGN_DM2 ||
               message->pgn == PGN_TRANSPORT_CONTROL || is_speed(device, message->pgn);
    for (size_t i = route->first; i < route->first + route->count; i++) {
        const struct signal *signal = device->fields[i]->signal;

        if (!signal->indexed || message->size == 0 || message->data[0] == signal->index)
            return true;
    }
    return false;
}

static bool has_run(const struct message *message, uint8_t first_letter, uint8_t last_letter)
{
    unsigned run = 0;

    for (size_t i = 0; i < message->size && run < TEXT_RUN; i++) {
        uint8_t byte = message->data[i];

        run = isdigit(byte) || (byte >= first_letter && byte <= last_letter) ? run + 1 : 0;
    }
    return run == TEXT_RUN;
}

/* The first two bytes may number the piece, and the rest of a frame may be padding. */
static bool may_surround_text(uint8_t byte, size_t place)
{
    return (place < 2 && byte < ' ') || byte == 0 || byte == 0xFF || strchr(" *-", byte);
}

/* Recognises text within one frame, and text that is spread thinly over several. */
static void look_for_text(struct watched_stream *stream, const struct message *message)
{
    size_t size = message->size < CAN_MAX_DLEN ? message->size : CAN_MAX_DLEN;

    stream->has_text |= has_run(message, 'A', 'Z') || has_run(message, 'a', 'z');
    if (stream->has_text || memcmp(stream->last, message->data, size) == 0)
        return;
    memcpy(stream->last, message->data, size);
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = message->data[i];

        if (!isalnum(byte) && !may_surround_text(byte, i)) {
            stream->letters = stream->digits = 0;
            return;
        }
        stream->letters += isalpha(byte) != 0;
        stream->digits += isdigit(byte) != 0;
    }
    stream->has_text = stream->letters > 0 && stream->digits >= VIN_DIGITS &&
                       stream->letters + stream->digits >= VIN_LENGTH;
}

/* Returns NULL if there is no room for another stream. */
static const struct watched_stream *watch(struct excerpt *excerpt, const struct message *message)
{
    size_t i = 0;

    while (i < excerpt->stream_count && (excerpt->streams[i].pgn != message->pgn ||
                                         excerpt->streams[i].source != message->source))
        i++;
    if (i == WATCHED_STREAMS_MAX)
        return NULL;
    struct watched_stream *stream = &excerpt->streams[i];
    excerpt->stream_count += i == excerpt->stream_count;
    stream->pgn = message->pgn;
    stream->source = message->source;
    stream->frames++;
    look_for_text(stream, message);
    return stream;
}

static bool admit(struct excerpt *excerpt, const struct device *device,
                  const struct message *message, struct kept_frame *kept)
{
    enum withholding reason = screen(excerpt, device, message, kept->time);

    if (reason == WITHHELD_NOT && !is_numeric(device, message)) {
        kept->stream = watch(excerpt, message);
        reason = kept->stream ? WITHHELD_NOT : WITHHELD_UNWATCHED;
    }
    excerpt->withheld[device->index][reason]++;
    return reason == WITHHELD_NOT;
}

void excerpt_offer(struct excerpt *excerpt, const struct table *table,
                   const struct can_frame *frame, usec time)
{
    struct kept_frame kept = {.frame = *frame, .time = time};
    struct message message;

    if (!message_from_frame(&message, frame))
        return;
    const struct device *device = table->by_address[message.source];
    if (message.pgn != PGN_ADDRESS_CLAIM && !is_command(table, frame) &&
        !(device && admit(excerpt, device, &message, &kept)))
        return;
    if (excerpt->frames.length < EXCERPT_FRAMES_MAX * sizeof kept)
        buffer_add(&excerpt->frames, &kept, sizeof kept);
    else
        excerpt->beyond_limit++;
}

static void explain_device(const uint64_t counts[WITHHOLDINGS], const char *name,
                           struct diagnosis *diagnosis)
{
    static const char *const reasons[WITHHOLDINGS] = {
        [WITHHELD_IDENTIFICATION] = "of identification",
        [WITHHELD_TRANSFER] = "of transfers that identify it or that we do not decode",
        [WITHHELD_UNREAD] = "of messages that we do not read",
        [WITHHELD_UNWATCHED] = "of more unknown messages than we can watch for text"};
    char list[400] = "";

    for (size_t i = WITHHELD_NOT + 1; i < WITHHOLDINGS; i++)
        if (counts[i] > 0)
            text_append(list, sizeof list, "%s%" PRIu64 " %s", *list ? "; " : "", counts[i],
                        reasons[i]);
    if (*list)
        remark_advise(
            add_note(diagnosis, name, "withheld", "the bundle lacks frames of %s: %s", name, list),
            "They could name the vehicle or tell where it is.");
}

void excerpt_explain(const struct excerpt *excerpt, const struct table *table,
                     struct diagnosis *diagnosis)
{
    for (size_t i = 0; i < table->device_count; i++)
        explain_device(excerpt->withheld[i], table->devices[i].config->name, diagnosis);
    for (size_t i = 0; i < excerpt->stream_count; i++) {
        const struct watched_stream *stream = &excerpt->streams[i];

        if (stream->has_text)
            remark_advise(add_note(diagnosis, NULL, "withheld",
                                   "the bundle lacks PGN %" PRIu32 " from 0x%02X, %" PRIu64
                                   " in all, since it has held what may be text",
                                   stream->pgn, stream->source, stream->frames),
                          "A replay of frames.log will miss it. If you know that it holds no VIN, "
                          "send us those frames from candump too.");
    }
    if (excerpt->beyond_limit > 0)
        remark_advise(add_note(diagnosis, NULL, "withheld",
                               "the bundle lacks the %" PRIu64 " frames after the first %d",
                               excerpt->beyond_limit, EXCERPT_FRAMES_MAX),
                      "If the departure comes later, make a bundle of that part of the log.");
}

void excerpt_render(const struct excerpt *excerpt, struct buffer *out)
{
    out->failed |= excerpt->frames.failed;
    for (size_t at = 0; at < excerpt->frames.length; at += sizeof(struct kept_frame)) {
        struct kept_frame kept;

        memcpy(&kept, excerpt->frames.data + at, sizeof kept);
        usec time = latest(kept.time, 0);
        if (!kept.stream || !kept.stream->has_text)
            buffer_printf(out, "(%" PRId64 ".%06d) can0 %s\n", time / SECONDS(1),
                          (int)(time % SECONDS(1)), frame_text(&kept.frame).text);
    }
}
