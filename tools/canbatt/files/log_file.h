/* Feeds a file or a pipe to the log reader, and tells the user what came of it. */
#pragma once

#include "lib/state/state.h"
#include "tools/lib/logs/reader.h"

struct log_file {
    const char *path;    /* NULL or "-" for standard input */
    const char *channel; /* or NULL */
    void (*take)(void *context, const struct record *record);
    /* If set, this is called once all input so far is taken. Returning false fails the reading. */
    bool (*caught_up)(void *context);
    void *context;
    bool is_part; /* the caller begins and ends the progress, of which this file is a part */

    struct log_reader reader;
    const char *device_channels[DEVICES_MAX]; /* where each was first heard, or NULL */
};

/* Reads the whole log, or complains and returns false. A log without a J1939 frame is a failure,
 * and so is a damaged one. One that is cut short only gets a warning. */
bool log_file_read(struct log_file *file);

const char *log_file_name(const struct log_file *file);

/* Notes a frame of the device, and returns false if it was first heard on another channel. One
 * address on two buses is two devices, and nothing says which of them was configured. */
static inline bool log_file_note_channel(struct log_file *file, const struct device *device,
                                         size_t channel)
{
    if (!file->device_channels[device->index])
        file->device_channels[device->index] = file->reader.channels[channel];
    return file->device_channels[device->index] == file->reader.channels[channel];
}

/* Returns the channels, such as "can0, can1", for use as a printf argument. */
struct channel_list {
    char text[CHANNELS_MAX * (CHANNEL_NAME_MAX + 2)];
};
struct channel_list log_file_channels(const struct log_file *file);

/* Returns a text such as "3 (first at line 12)", for use as a printf argument. */
struct tally_text {
    char text[64];
};
struct tally_text tally_text(const struct log_reader *reader, const struct tally *tally);
