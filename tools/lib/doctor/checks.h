/* Declares the checks of `canbatt doctor`. Each adds what it finds to a diagnosis. */
#pragma once

#include "lib/model/link_info.h"
#include "tools/lib/doctor/exam.h"

#define SEND_BUNDLE "send us the file from canbatt doctor --bundle FILE"
#define SUGGEST_SLEEPS "If it is on the ignition or on shore power, give it sleeps: true."

/* These add a remark about one device of an exam. */
#define departure_of(heard, ...) add_departure((heard)->exam->diagnosis, (heard)->name, __VA_ARGS__)
#define note_on(heard, ...) add_note((heard)->exam->diagnosis, (heard)->name, __VA_ARGS__)

/* `error` is what link_query returned. Returns whether the link can be listened to. */
bool check_link(struct diagnosis *diagnosis, const struct bus_config *bus, int error,
                const struct link_info *link);

/* Judges the controller's counters, from before and after listening. */
void check_link_errors(struct diagnosis *diagnosis, const struct bus_config *bus,
                       const struct link_info *before, const struct link_info *after);

/* Judges each device of a finished exam, and lists the assumed values. */
void check_devices(const struct exam *exam);

/* Judges the addresses, and what an exam has heard, which may be nothing. */
void check_crosstalk(const struct exam *exam);

/* This part of check_devices judges the batteries, and says if there should be more. */
void check_batteries(const struct exam *exam);

/* These are the parts of check_devices, for a device that is there and of its type. */
void check_messages(const struct heard_device *heard);
void check_dropouts(const struct heard_device *heard);
void check_readings(const struct heard_device *heard);
void check_unknown(const struct heard_device *heard);
void check_values(const struct heard_device *heard);

/* Whether a part of the whole is too large for a few garbled frames. */
static inline bool is_frequent(uint64_t part, uint64_t whole)
{
    return part > 0 && part * 5 >= whole;
}

/* For printf arguments. */
struct remark_part {
    char text[120];
};
/* "65290", or "65497 (index 2)" unless the index is negative. */
struct remark_part pgn_text(uint32_t pgn, int index);
struct remark_part message_text(const struct heard_message *message);
/* "once, for 80 s from 10 s on", or "3 times, at most for ...". */
struct remark_part silences_text(const struct silences *silences);
