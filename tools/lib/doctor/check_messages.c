/* Checks that each documented message of a device comes, whole and at its rate. */
#include "tools/lib/doctor/checks.h"

#include <inttypes.h>
#include <stdio.h>

/* By then, a device that is asked for its on-change messages has had time to send them. */
#define ANSWERS_WITHIN SECONDS(5)
/* While the daemon asks for an optional message, it comes well within this time. */
#define ASKED_AGAIN_WITHIN SECONDS(18)

struct remark_part pgn_text(uint32_t pgn, int index)
{
    struct remark_part result;

    snprintf(result.text, sizeof result.text, "%" PRIu32, pgn);
    if (index >= 0)
        text_append(result.text, sizeof result.text, " (index %d)", index);
    return result;
}

struct remark_part message_text(const struct heard_message *message)
{
    return pgn_text(message->signal->pgn, message->signal->indexed ? message->signal->index : -1);
}

static bool is_from_manual(const struct heard_device *heard, const struct heard_message *message)
{
    return !is_generic(heard->device->codec) &&
           device_route(heard->device, message->signal->pgn)->native;
}

static void advise_on_layout(struct remark *remark, const struct heard_device *heard,
                             const struct heard_message *message, const char *keys)
{
    if (is_from_manual(heard, message))
        remark_advise(remark,
                      "Its firmware or its set-up differs from our manual: please " SEND_BUNDLE
                      ". Meanwhile, you can restate %s under devices.%s.signals.",
                      keys, heard->name);
    else
        remark_advise(remark, "Check %s under devices.%s.signals against the device's manual.",
                      keys, heard->name);
}

static void check_length(const struct heard_device *heard, const struct heard_message *message)
{
    if (message->cut_count > 0)
        advise_on_layout(
            departure_of(heard, "short",
                         "PGN %s is too short to hold %s: its length was %zu in %" PRIu64
                         " of %" PRIu64 " messages",
                         message_text(message).text, message->cut_signal->name, message->cut_size,
                         message->cut_count, message->count),
            heard, message, "byte and bits");
}

/* Returns whether most gaps are on one side of the period. Where the period is not from a device's
 * manual, it only says when a value goes stale, so nothing else is a departure. */
static bool check_rate(const struct heard_device *heard, const struct heard_message *message)
{
    const struct gaps *odd = message->too_long.count > message->too_short.count
                                 ? &message->too_long
                                 : &message->too_short;
    uint64_t all = message->too_short.count + message->fitting.count + message->too_long.count;

    if (odd->count < 2 || odd->count * 3 < all * 2)
        return false;
    /* An optional message may come only as often as it is asked for. */
    if (message->optional && odd == &message->too_long)
        return false;
    usec mean = odd->sum / (usec)odd->count;
    /* Frames that were held up on their way come in a burst, but no more of them come. */
    usec overall =
        (message->too_short.sum + message->fitting.sum + message->too_long.sum) / (usec)all;
    if (odd == &message->too_short && overall >= message->period * 2 / 3)
        return false;
    if (!is_from_manual(heard, message) && mean <= silence_after(message->slowest))
        return false;
    advise_on_layout(
        departure_of(heard, "rate", "PGN %s, with %s, comes every %s s, and we expect every %s s",
                     message_text(message).text, message->signal->name, seconds_rounded(mean).text,
                     seconds_rounded(message->period).text),
        heard, message, "period");
    return true;
}

/* The indexes of a PGN may take turns, but one of them must come in each period. */
static usec time_allowed(const struct heard_device *heard, const struct heard_message *message)
{
    for (size_t i = 0; i < heard->message_count; i++)
        if (heard->messages[i].signal->pgn == message->signal->pgn && heard->messages[i].count > 0)
            return silence_after(message->slowest);
    return silence_after(message->period);
}

enum attendance {
    ATTENDANCE_FINE,
    ATTENDANCE_MISSING,
    ATTENDANCE_TOO_SOON,
    ATTENDANCE_UNASKED,
    ATTENDANCE_LAPSED,
    ATTENDANCE_STOPPED,
    ATTENDANCES
};

static enum attendance judge_on_change(const struct heard_device *heard,
                                       const struct heard_message *message)
{
    const struct device *device = heard->device;

    if (message->count > 0)
        return ATTENDANCE_FINE;
    for (size_t i = 0; i < device->value_count; i++)
        if (message_holds(message, device->values[i].signal) &&
            heard->values[i].reading.quality != QUALITY_UNKNOWN)
            return ATTENDANCE_FINE;
    usec asked = heard->daemon_asks ? 0 : heard->awake_at_ask;
    return device->codec->refresh && is_from_manual(heard, message) && asked != NEVER &&
                   heard->awake - asked >= ANSWERS_WITHIN
               ? ATTENDANCE_MISSING
               : ATTENDANCE_UNASKED;
}

static bool had_reading(const struct device *device, const struct heard_message *message)
{
    for (size_t i = 0; i < device->value_count; i++)
        if (message_holds(message, device->values[i].signal) && device->values[i].was_ok)
            return true;
    return false;
}

static enum attendance judge(const struct heard_device *heard, const struct heard_message *message)
{
    /* A sensor's signals are those in which 0 means "no sensor". */
    bool unfitted =
        heard->rules->relays_sensors && message->signal->raw_min == 1 && message->count == 0;
    usec without = heard->awake - message->awake_at_last;

    if (unfitted || (message->optional && !had_reading(heard->device, message)))
        return ATTENDANCE_FINE;
    if (message->period == ON_CHANGE)
        return judge_on_change(heard, message);
    if (message->optional && !is_steady(message))
        return without > ASKED_AGAIN_WITHIN ? ATTENDANCE_STOPPED : ATTENDANCE_FINE;
    if (without > time_allowed(heard, message))
        return ATTENDANCE_MISSING;
    if (message->lapses.count > 0)
        return ATTENDANCE_LAPSED;
    return message->count > 0 ? ATTENDANCE_FINE : ATTENDANCE_TOO_SOON;
}

static void report_missing(const struct heard_device *heard, const struct heard_message *message)
{
    struct remark *remark =
        departure_of(heard, "missing", "PGN %s, with %s, is missing: ", message_text(message).text,
                     message->signal->name);

    if (message->period == ON_CHANGE)
        text_append(remark->text, sizeof remark->text,
                    "the device was asked for it, and has not sent it");
    else
        text_append(remark->text, sizeof remark->text,
                    "we expect it every %s s, and the device has sent for %s s without it",
                    seconds_rounded(message->period).text,
                    seconds_rounded(heard->awake - message->awake_at_last).text);
    if (is_steady(message))
        remark_advise(
            remark, "It came at first, so check the sensor behind it and the device's own faults.");
    else
        advise_on_layout(remark, heard, message, "pgn and period");
}

static void report_attendance(const struct heard_device *heard, const struct heard_message *message,
                              enum attendance attendance)
{
    if (attendance == ATTENDANCE_MISSING)
        report_missing(heard, message);
    else if (attendance == ATTENDANCE_LAPSED)
        remark_advise(departure_of(heard, "dropout", "PGN %s, with %s, stopped and came back %s",
                                   message_text(message).text, message->signal->name,
                                   silences_text(&message->lapses).text),
                      "The device sent other messages meanwhile. Check the sensor behind it, and "
                      "that the adapter or the recorder loses no frames.");
    else if (attendance == ATTENDANCE_STOPPED)
        remark_advise(note_on(heard, "unavailable", "PGN %s, with %s, has not come again in %s s",
                              message_text(message).text, message->signal->name,
                              seconds_rounded(heard->awake - message->awake_at_last).text),
                      "It may come only when asked: run this while canbattd runs.");
}

void check_messages(const struct heard_device *heard)
{
    size_t counts[ATTENDANCES] = {0};

    for (size_t i = 0; i < heard->message_count; i++) {
        const struct heard_message *message = &heard->messages[i];

        check_length(heard, message);
        if (heard->exam->untimed || (message->period != ON_CHANGE && check_rate(heard, message)))
            continue;
        enum attendance attendance = judge(heard, message);
        counts[attendance]++;
        report_attendance(heard, message, attendance);
    }
    if (counts[ATTENDANCE_TOO_SOON] > 0)
        remark_advise(note_on(heard, "unchecked",
                              "%s was not heard for long enough to check %zu of its messages",
                              heard->name, counts[ATTENDANCE_TOO_SOON]),
                      "Listen longer, with --time.");
    if (counts[ATTENDANCE_UNASKED] > 0)
        remark_advise(note_on(heard, "unchecked",
                              "%s sends %zu of its messages only at power-up and on change, so "
                              "those were not checked",
                              heard->name, counts[ATTENDANCE_UNASKED]),
                      "Run this while canbattd runs, or while the device powers up.");
}
