/* Reads a log from a file or a pipe, shows the progress and explains what was skipped. */
#include "tools/canbatt/files/log_file.h"

#include "lib/base/array.h"
#include "lib/base/text.h"
#include "os/environment.h"
#include "os/files.h"
#include "tools/common/progress.h"
#include "tools/common/subcommand.h"
#include "tools/lib/logs/input.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* While a pipe is silent, frames wait this long for later ones to show what their times mean. */
#define PAUSE_MS 100
#define COPY_MAX (UINT64_C(2) << 30)

static const char *const skip_reasons[LINE_KINDS] = {
    [LINE_STANDARD] = "11-bit frames",
    [LINE_REMOTE] = "remote frames",
    [LINE_FD] = "CAN FD frames",
    [LINE_XL] = "CAN XL frames",
    [LINE_ERROR] = "error frames",
    [LINE_EVENT] = "records that are not frames",
    [LINE_OTHER_CHANNEL] = "frames of other channels",
    [LINE_TOO_MANY_CHANNELS] = "frames past the 16th channel",
    [LINE_TOO_LONG] = "lines of more than 1024 bytes",
    [LINE_NO_BASE] = "ASC frames that may be hex or decimal, for want of a \"base\" line",
    [LINE_UNREADABLE] = "unreadable lines",
    [LINE_BAD_RECORD] = "unreadable records",
    [LINE_CUT] = "a last line that may be cut, as no newline ends it",
};

struct open_log {
    struct log_file *file;
    int input;
    int copy;      /* a temporary file with the contents, or -1 */
    uint64_t done; /* bytes read */
    bool ended;
    bool failed; /* and the user has been told */
};

static bool is_standard_input(const struct log_file *file)
{
    return !file->path || strcmp(file->path, "-") == 0;
}

const char *log_file_name(const struct log_file *file)
{
    return is_standard_input(file) ? "standard input" : file->path;
}

struct channel_list log_file_channels(const struct log_file *file)
{
    struct channel_list list = {""};

    for (size_t i = 0; i < file->reader.channel_count; i++)
        if (*file->reader.channels[i])
            text_append(list.text, sizeof list.text, "%s%s", *list.text ? ", " : "",
                        file->reader.channels[i]);
    return list;
}

static const char *log_unit(const struct log_reader *reader)
{
    return reader->binary ? "record" : "line";
}

struct tally_text tally_text(const struct log_reader *reader, const struct tally *tally)
{
    struct tally_text result;

    snprintf(result.text, sizeof result.text, "%" PRIu64 " (%s%s %" PRIu64 ")", tally->count,
             tally->count > 1 ? "first at " : "", log_unit(reader), tally->first_line);
    return result;
}

static void begin_progress(const struct log_file *file, uint64_t total)
{
    if (!file->is_part)
        progress_begin(log_file_name(file), total);
}

static bool is_readable(int input, int timeout_ms)
{
    return poll(&(struct pollfd){.fd = input, .events = POLLIN}, 1, timeout_ms) > 0;
}

static bool catch_up(struct log_file *file)
{
    return !file->caught_up || file->caught_up(file->context);
}

static void give_up(struct open_log *log)
{
    log->failed = fail(true, "cannot read %s: %s", log_file_name(log->file), strerror(errno));
}

static size_t read_next(void *context, uint8_t *out, size_t room)
{
    struct open_log *log = context;
    struct log_file *file = log->file;
    ssize_t size = 0;

    if (log->ended || log->failed)
        return 0;
    if (log_is_holding(&file->reader) && !is_readable(log->input, PAUSE_MS))
        log_release(&file->reader);
    log->failed = !catch_up(file);
    while (!log->failed && (size = read(log->input, out, room)) < 0)
        if (errno != EINTR && (errno != EAGAIN || !is_readable(log->input, -1)))
            give_up(log);
    log->ended = size <= 0;
    if (log->ended)
        return 0;
    log->done += (size_t)size;
    progress_add((size_t)size);
    return (size_t)size;
}

static bool read_at(void *context, uint64_t offset, uint8_t *out, size_t size)
{
    struct open_log *log = context;

    log->failed = log->failed || !catch_up(log->file);
    for (size_t done = 0; done < size && !log->failed;) {
        ssize_t got = pread(log->copy >= 0 ? log->copy : log->input, out + done, size - done,
                            (off_t)(offset + done));

        if (got == 0)
            return false;
        if (got > 0)
            done += (size_t)got;
        else if (errno != EINTR)
            give_up(log);
    }
    progress_add(size);
    return !log->failed;
}

/* Returns 0 or an errno. The copy has no name, so it goes when the program does. */
static int copy_contents(struct open_log *log, const char *folder, struct byte_stream contents,
                         uint64_t *total)
{
    char path[PATH_MAX];
    uint8_t chunk[16 * 1024];

    snprintf(path, sizeof path, "%s/canbatt-XXXXXX", folder);
    log->copy = mkostemp(path, O_CLOEXEC);
    if (log->copy < 0 || unlink(path) < 0)
        return errno;
    for (size_t size = 0; (size = contents.read(contents.context, chunk, sizeof chunk)) > 0;) {
        *total += size;
        if (*total > COPY_MAX)
            return EFBIG;
        int error = file_write_all(log->copy, chunk, size);
        if (error)
            return error;
    }
    return 0;
}

static bool make_seekable(void *context, struct byte_stream contents, bool unpacked,
                          struct byte_file *bytes)
{
    struct open_log *log = context;
    const char *folder = environment_value("TMPDIR");
    struct stat status;

    *bytes = (struct byte_file){.read_at = read_at, .context = log};
    if (!unpacked && fstat(log->input, &status) == 0 && S_ISREG(status.st_mode) &&
        lseek(log->input, 0, SEEK_CUR) == (off_t)log->done) {
        bytes->size = (uint64_t)status.st_size;
        begin_progress(log->file, bytes->size);
        return true;
    }
    /* /tmp is often held in memory. */
    folder = folder ? folder : "/var/tmp";
    int error = copy_contents(log, folder, contents, &bytes->size);
    if (error) {
        log->failed =
            fail(true,
                 "%s: MDF from a pipe or from gzip needs a copy of up to 2 GiB in %s: %s; "
                 "set TMPDIR, or name a plain file",
                 log_file_name(log->file), folder, strerror(error));
    }
    begin_progress(log->file, bytes->size);
    return !log->failed;
}

static bool read_all(struct log_file *file, int input)
{
    struct open_log log = {.file = file, .input = input, .copy = -1};
    struct stat status;

    begin_progress(
        file, fstat(input, &status) == 0 && S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0);
    log_read(&file->reader, &(struct log_input){{read_next, &log}, make_seekable});
    file_close(&log.copy);
    if (!file->is_part)
        progress_end();
    return !log.failed && catch_up(file);
}

static void report_skipped(const struct log_file *file)
{
    const struct tally *tallies = file->reader.tallies;
    uint64_t total = 0;

    for (enum line_kind kind = LINE_FIRST_SKIPPED; kind < LINE_KINDS; kind++)
        total += tallies[kind].count;
    if (total == 0)
        return;
    complain("%s: skipped %" PRIu64 " of %" PRIu64 " %ss:", log_file_name(file), total,
             file->reader.count, log_unit(&file->reader));
    for (enum line_kind kind = LINE_FIRST_SKIPPED; kind < LINE_KINDS; kind++)
        if (tallies[kind].count > 0)
            fprintf(stderr, "  %s: %s\n", skip_reasons[kind],
                    tally_text(&file->reader, &tallies[kind]).text);
}

/* These binary formats are not read. */
static const struct {
    const char *opening;
    const char *advice;
} other_formats[] = {
    {"\x1F\x8B", "it is compressed twice; pipe it through zcat"},
    {"\xFD\x37zXZ", "it is compressed; pipe it through xzcat"},
    {"\x28\xB5\x2F\xFD", "it is compressed; pipe it through zstdcat"},
    {"BZh", "it is compressed; pipe it through bzcat"},
    {"PK\x03\x04", "it is a zip archive or a spreadsheet; unpack it, or save it as CSV"},
    {"Generic File", "it is a CANedge's compressed or encrypted log (.MFC, .MFE or .MFM); "
                     "convert it to .MF4 with mdf2finalized from CSS Electronics, which needs "
                     "the password of an encrypted one"},
};

static void explain_no_frame(const struct log_file *file)
{
    const struct log_reader *reader = &file->reader;
    const char *name = log_file_name(file);
    uint64_t other_frames = 0;

    for (enum line_kind kind = LINE_STANDARD; kind <= LINE_ERROR; kind++)
        other_frames += reader->tallies[kind].count;
    for (size_t i = 0; i < ARRAY_LENGTH(other_formats); i++) {
        const char *opening = other_formats[i].opening;

        if (memcmp(reader->opening, opening, strlen(opening)) == 0) {
            complain("%s: no frame: %s", name, other_formats[i].advice);
            return;
        }
    }
    report_skipped(file);
    if (*log_file_channels(file).text)
        complain("%s: no frame on channel \"%s\"; the log has %s", name, file->channel,
                 log_file_channels(file).text);
    else if (reader->channel_count > 0)
        complain("%s: no frame on channel \"%s\"; the log names no channels", name, file->channel);
    else if (reader->tallies[LINE_NO_BASE].count > 0)
        complain("%s: no frame of a known base; put \"base hex\" or \"base dec\" on a line before "
                 "the frames",
                 name);
    else if (other_frames > 0)
        complain("%s: no frame of J1939, which takes classic data frames with 29 bits", name);
    else if (reader->count == 0)
        complain("%s: no frame: it is empty", name);
    else if (reader->binary)
        complain("%s: no frame of CAN among its records", name);
    else if (reader->dialect.csv_separator)
        complain("%s: no frame under its CSV header; if a spreadsheet has reformatted its numbers, "
                 "use the file as it was recorded",
                 name);
    else
        complain("%s: no frame in a known format: candump, Vector ASC or BLF, MDF 4, PEAK TRC, "
                 "BusMaster, or the CSV of python-can or SavvyCAN with its whole header",
                 name);
}

/* Returns whether the log is still of use. */
static bool report_flaw(const struct log_file *file)
{
    const struct log_reader *reader = &file->reader;
    const char *name = log_file_name(file);
    bool has_frames = reader->tallies[LINE_FRAME].count > 0;

    if (reader->flaw == FLAW_CUT && (has_frames || reader->channel_count > 0)) {
        complain("%s: %s; what comes before that was read", name, reader->flaw_text);
        return true;
    }
    report_skipped(file);
    return fail(false, "%s: %s%s", name, has_frames ? "" : "no frame: ", reader->flaw_text);
}

bool log_file_read(struct log_file *file)
{
    const struct log_reader *reader = &file->reader;
    int input = is_standard_input(file) ? STDIN_FILENO : open(file->path, O_RDONLY | O_CLOEXEC);

    if (input < 0)
        return fail(false, "cannot open %s: %s", file->path, strerror(errno));
    log_open(&file->reader, file->channel, file->take, file->context);
    bool whole = read_all(file, input);
    if (!is_standard_input(file))
        close(input);
    if (!whole || (reader->flaw != FLAW_NONE && !report_flaw(file)))
        return false;
    if (reader->tallies[LINE_FRAME].count == 0) {
        explain_no_frame(file);
        return false;
    }
    report_skipped(file);
    if (reader->steps_back.count > 0)
        complain("%s: the time steps back at %s %" PRIu64 " (%" PRIu64
                 " in all); the log is read as if no time had passed there",
                 log_file_name(file), log_unit(reader), reader->steps_back.first_line,
                 reader->steps_back.count);
    return true;
}
