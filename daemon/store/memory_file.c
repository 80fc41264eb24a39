/* Reads the memory at the start, replaces it when that is due, and reports what goes wrong. */
#include "daemon/store/memory_file.h"

#include "lib/base/text.h"
#include "os/clock.h"

#include <errno.h>
#include <malloc.h>

#define FILE_NAME "memory"
#define RETRY_AFTER SECONDS(30)
#define CLOCK_CHECK_GAP SECONDS(10)

/* The journal of the run that raised them may be gone. */
static void list_remembered(const struct memory_file *file)
{
    const struct health *health = file->health;
    char ids[400] = "";

    for (size_t i = 0; i < health->count; i++)
        if (!health->findings[i].provisional)
            text_append(ids, sizeof ids, "%s%s", *ids ? ", " : "", health->findings[i].id);
    if (*ids)
        journal_say(file->journal, ENTRY_STORE, LOG_NOTICE, "remembered from before the start: %s",
                    ids);
}

static void load(struct memory_file *file, usec now)
{
    struct buffer text = {0};
    struct problem problem;
    int error = state_folder_read(file->folder, FILE_NAME, &text, MEMORY_SIZE_MAX);

    if (error == ENOENT || file->folder->fd < 0)
        return;
    if (error ? refuse(&problem, ERROR_INVALID_VALUE, "%s", state_folder_error(error))
              : memory_restore(file->health, &file->anchor, buffer_text(&text), text.length,
                               clock_wall(), now, &problem))
        list_remembered(file);
    else
        journal_say(file->journal, ENTRY_STORE, LOG_WARNING,
                    "%s/" FILE_NAME " cannot be used (%s), so earlier findings are forgotten; %s",
                    file->folder->path, problem.message,
                    state_folder_set_aside(file->folder, FILE_NAME).text);
    buffer_free(&text);
#ifdef __GLIBC__
    /* The parser's tree took more than all else that the daemon keeps. */
    malloc_trim(0);
#endif
}

void memory_file_load(struct memory_file *file, usec now)
{
    file->anchor = NO_ANCHOR;
    file->loaded = true;
    load(file, now);
    saving_init(&file->saving, file->health, &file->anchor, now);
}

void memory_file_follow_clock(struct memory_file *file, usec now)
{
    file->clock_followed = now;
    file->shifted |= memory_follow_clock(file->health, &file->anchor, clock_wall(), now);
}

static void save(struct memory_file *file, usec now)
{
    struct buffer *text = &file->text;

    memory_file_follow_clock(file, now);
    buffer_clear(text);
    memory_format(text, file->health, &file->anchor, clock_wall(), now);
    int error = text->failed ? ENOMEM : state_folder_hold(file->folder);
    error = error ? error : state_folder_replace(file->folder, FILE_NAME, text);
    bool was_failing = *file->failure != '\0';
    file->failure[0] = '\0';
    if (error)
        text_append(file->failure, sizeof file->failure,
                    "cannot save the memory in %s: %s; a restart now would lose what has changed",
                    file->folder->path, state_folder_error(error));
    if (error && !was_failing)
        journal_say(file->journal, ENTRY_STORE, LOG_ERR, "%s", file->failure);
    if (!error && was_failing)
        journal_say(file->journal, ENTRY_STORE, LOG_NOTICE, "the memory is saved again");
    if (!error)
        saving_done(&file->saving, file->health, now);
    file->deadline = error ? now + RETRY_AFTER : saving_due(&file->saving, file->health, now);
}

void memory_file_settle(struct memory_file *file, usec now)
{
    if (now >= file->clock_followed + CLOCK_CHECK_GAP)
        memory_file_follow_clock(file, now);
    if (!*file->failure)
        file->deadline = saving_due(&file->saving, file->health, now);
    if (now >= file->deadline)
        save(file, now);
}

void memory_file_close(struct memory_file *file, usec now)
{
    if (file->loaded && saving_is_behind(&file->saving, file->health, now))
        save(file, now);
    buffer_free(&file->text);
}
