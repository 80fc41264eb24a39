/* Finds the segments of a history folder by their names. */
#include "tools/canbatt/record/folder.h"

#include "os/files.h"
#include "tools/common/subcommand.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define STEM_PATTERN "0000000000-00000000T000000Z"
#define STEM_LENGTH (sizeof STEM_PATTERN - 1)
#define DATE_FORMAT "%Y%m%dT%H%M%SZ"
#define NUMBER_LENGTH 11 /* with its dash */

struct segment_name segment_name_new(uint64_t number, usec wall)
{
    struct segment_name name = {.number = number % UINT64_C(10000000000)};
    time_t seconds = (time_t)(latest(wall, 0) / SECONDS(1));
    struct tm date = {0};

    gmtime_r(&seconds, &date);
    snprintf(name.stem, sizeof name.stem, "%010" PRIu64 "-", name.number);
    strftime(name.stem + NUMBER_LENGTH, sizeof name.stem - NUMBER_LENGTH, DATE_FORMAT, &date);
    return name;
}

usec segment_name_time(const struct segment_name *name)
{
    struct tm date = {0};

    return strptime(name->stem + NUMBER_LENGTH, DATE_FORMAT, &date) ? SECONDS(timegm(&date)) : 0;
}

struct file_name segment_file(const struct segment_name *name, const char *suffix)
{
    struct file_name file;

    snprintf(file.text, sizeof file.text, "%s%s", name->stem, suffix);
    return file;
}

static bool is_ours(const char *name)
{
    for (size_t i = 0; i < STEM_LENGTH; i++)
        if (STEM_PATTERN[i] == '0' ? !isdigit((unsigned char)name[i]) : name[i] != STEM_PATTERN[i])
            return false;
    return strcmp(name + STEM_LENGTH, FRAMES_SUFFIX) == 0 ||
           strcmp(name + STEM_LENGTH, NOTES_SUFFIX) == 0;
}

static int compare_stems(const void *a, const void *b)
{
    return strcmp(((const struct segment_name *)a)->stem, ((const struct segment_name *)b)->stem);
}

static void join_pairs(struct segment_list *list)
{
    size_t kept = 0;

    if (list->count > 0)
        qsort(list->names, list->count, sizeof *list->names, compare_stems);
    for (size_t i = 0; i < list->count; i++)
        if (kept > 0 && compare_stems(&list->names[kept - 1], &list->names[i]) == 0)
            list->names[kept - 1].size += list->names[i].size;
        else
            list->names[kept++] = list->names[i];
    list->count = kept;
}

int folder_list(int folder, bool with_sizes, struct segment_list *list)
{
    int fd = openat(folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *entries = fd < 0 ? NULL : fdopendir(fd);
    struct buffer names = {0};

    *list = (struct segment_list){0};
    if (!entries)
        return file_close_with(fd, errno);
    for (const struct dirent *entry = NULL; (entry = readdir(entries));) {
        struct stat status = {.st_mode = S_IFREG};

        if (!is_ours(entry->d_name) ||
            ((with_sizes || entry->d_type != DT_REG) &&
             fstatat(folder, entry->d_name, &status, AT_SYMLINK_NOFOLLOW) < 0))
            continue;
        struct segment_name name = {.number = strtoull(entry->d_name, NULL, 10),
                                    .size = (uint64_t)status.st_size};
        memcpy(name.stem, entry->d_name, STEM_LENGTH);
        if (S_ISREG(status.st_mode))
            buffer_add(&names, &name, sizeof name);
    }
    closedir(entries);
    *list = (struct segment_list){(struct segment_name *)names.data,
                                  names.length / sizeof *list->names};
    join_pairs(list);
    return names.failed ? ENOMEM : 0;
}

/* An empty file is one whose first write was cut off. */
bool folder_check_format(int format_file, const char *path)
{
    char bytes[80];
    char text[sizeof bytes + 1];
    size_t length = 0;
    ssize_t size = pread(format_file, bytes, sizeof bytes, 0);

    if (size < 0)
        return fail(false, "cannot read %s/" FORMAT_FILE ": %s", path, strerror(errno));
    /* This also reads a copy to which an editor has given a byte-order mark, UTF-16 or CRLF. */
    for (ssize_t i = 0; i < size; i++)
        if (bytes[i] >= ' ' && bytes[i] <= '~' && (bytes[i] != ' ' || length > 0))
            text[length++] = bytes[i];
    while (length > 0 && text[length - 1] == ' ')
        length--;
    text[length] = '\0';
    return length == 0 || strcmp(text, FORMAT_LINE) == 0 ||
           fail(false,
                "%s/" FORMAT_FILE " says \"%s\", and this release knows only \"" FORMAT_LINE
                "\"; use a newer canbatt, or another folder",
                path, text);
}

int folder_set_lock(int format_file, enum folder_lock lock, bool held)
{
    struct flock range = {.l_type = held ? F_WRLCK : F_UNLCK, .l_start = lock, .l_len = 1};

    return fcntl(format_file, F_SETLK, &range) < 0 ? errno : 0;
}

bool folder_is_locked(int format_file, enum folder_lock lock)
{
    struct flock range = {.l_type = F_RDLCK, .l_start = lock, .l_len = 1};

    return fcntl(format_file, F_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}
