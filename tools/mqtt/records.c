/* Writes records with their checksums, and picks out the sound ones. */
#include "tools/mqtt/records.h"

#include "os/files.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#define PREFIX_FORMAT "%08" PRIx32 " "
#define PREFIX_LENGTH (sizeof "00000000 " - 1)

uint32_t checksum(const void *data, size_t size)
{
    return (uint32_t)crc32(0, data, (uInt)size);
}

void record_add(struct buffer *out, const char *format, ...)
{
    char *record = NULL;
    va_list arguments;

    va_start(arguments, format);
    int length = vasprintf(&record, format, arguments);
    va_end(arguments);
    if (length < 0) {
        out->failed = true;
        return;
    }
    buffer_printf(out, PREFIX_FORMAT "%s\n", checksum(record, (size_t)length), record);
    free(record);
}

int records_write(int fd, const struct buffer *text)
{
    int error = text->failed ? ENOMEM : file_write_all(fd, text->data, text->length);

    return !error && fdatasync(fd) < 0 ? errno : error;
}

static bool is_sound(const char *line, size_t length)
{
    char prefix[PREFIX_LENGTH + 1];

    if (length < PREFIX_LENGTH || memchr(line, '\0', length))
        return false;
    snprintf(prefix, sizeof prefix, PREFIX_FORMAT,
             checksum(line + PREFIX_LENGTH, length - PREFIX_LENGTH));
    return memcmp(line, prefix, PREFIX_LENGTH) == 0;
}

bool records_read(struct buffer *content, size_t from)
{
    size_t size = content->length;
    bool all_sound = true;

    for (content->length = 0; from < size;) {
        const char *line = content->data + from;
        const char *newline = memchr(line, '\n', size - from);
        size_t length = newline ? (size_t)(newline - line) : size - from;

        if (newline && is_sound(line, length)) {
            memmove(content->data + content->length, line + PREFIX_LENGTH, length - PREFIX_LENGTH);
            content->length += length - PREFIX_LENGTH;
        } else {
            all_sound = false;
        }
        content->data[content->length++] = '\0';
        from += length + 1;
    }
    return all_sound;
}
