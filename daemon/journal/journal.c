/* Holds the ID and the limit of each kind of entry, and sends entries to journald. */
#include "daemon/journal/journal.h"

#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

#define QUOTA_PERIOD SECONDS(60)
#define TEXT_SIZE 8192
#define UNLIMITED UINT32_MAX

/* The IDs are a promise to scripts; systemd/canbatt.catalog explains them. */
static const struct {
    const char *id;
    const char *about;
    uint32_t limit;
} kinds[ENTRY_KINDS] = {
    [ENTRY_DAEMON] = {"73daea5e1f144fbf87abae9f156902aa", "the daemon", 20},
    [ENTRY_CONFIG] = {"7cbc004d0dd8462080f3252c59abdda3", "the configuration", 80},
    [ENTRY_LINK] = {"d5affd443e3344138ffe5c8f7e625ef9", "the link", 20},
    [ENTRY_ADDRESS] = {"cc18ba49deee4add966f62ab636eafe6", "our address", 10},
    [ENTRY_STALLED] = {"4c0c03f6bd7c43a5b74d30c9876fe07b", "a stalled bus", 10},
    [ENTRY_FRAMES_LOST] = {"0510666e65a64a4f843464a349f643d4", "lost frames", 2},
    [ENTRY_DEVICE_ONLINE] = {"ecefa0bf9bd14861afb3f61c75b9dc9a", "a device coming online", 10},
    [ENTRY_DEVICE_OFFLINE] = {"f75ea65845b8450ea52a2af7c753b29a", "a device going offline", 10},
    [ENTRY_DEVICE_NOTICE] = {"c99611d5593a484aa1f9233910b706cc", "a device", 10},
    [ENTRY_ALARM] = {"0327c08c14b14ed5b52ce00a34f12569", "alarms", 30},
    [ENTRY_FAULT] = {"9671f0b9f233428887933785616204a6", "faults", 60},
    [ENTRY_HEALTH] = {"8e1d5c0b6a3f4e27b94c72d0f5a1e683", "findings", 20},
    [ENTRY_ACKNOWLEDGMENT] = {"6c3a1e98f0b24d7d8a55c2e4917b0fd3", "acknowledgments", UNLIMITED},
    [ENTRY_SETTING] = {"2b7f90c4d1e84a56a3c58e6f0d47b912", "changed settings", 30},
    [ENTRY_WRITE] = {"40c231e7f3c745bfaeaa248547ff81e0", "writes", UNLIMITED},
    [ENTRY_WRITE_REFUSED] = {"c74ae2b10cbf4cb3bfc9a697fa439dac", "refused writes and dry runs",
                             100},
    [ENTRY_WRITE_DENIED] = {"13b5416543e649a48e40d4cbb95b6abf", "denied writes", 30},
    [ENTRY_STORE] = {"d0f61974235b4608833ec463e31341d7", "the state folder", 10},
    [ENTRY_CLIENT] = {"bfd0d2c37174491da922241026b84ee6", "clients", 10},
    [ENTRY_SUPPRESSED] = {"de016e4f29744337ba3457b7e14da5f6", "the journal", UNLIMITED},
};

/* JOURNAL_STREAM is inherited, so it counts only while it still names our stderr. */
void journal_init(struct journal *journal)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char ours[48];

    journal->deadline = NEVER;
    if (!stream || fstat(STDERR_FILENO, &status) < 0)
        return;
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    journal->native = strcmp(stream, ours) == 0;
}

/* This lives on the stack, since handling a frame must allocate nothing. */
struct datagram {
    struct iovec parts[ENTRY_FIELDS_MAX + 5];
    int count;
    char text[3 * TEXT_SIZE];
    size_t used;
};

static void add_field(struct datagram *datagram, const char *name, const char *value)
{
    char *start = datagram->text + datagram->used;
    size_t room = sizeof datagram->text - datagram->used;

    if (!value || !*value || room < strlen(name) + 2)
        return;
    size_t prefix = (size_t)snprintf(start, room, "%s=", name);
    text_clean(start + prefix, room - prefix, value, strnlen(value, TEXT_SIZE));
    datagram->parts[datagram->count++] =
        (struct iovec){.iov_base = start, .iov_len = strlen(start)};
    datagram->used += strlen(start);
}

static bool send_native(const struct entry *entry, const char *message)
{
    struct datagram datagram;

    datagram.count = 0;
    datagram.used = 0;
    add_field(&datagram, "MESSAGE", message);
    add_field(&datagram, "MESSAGE_ID", kinds[entry->kind].id);
    add_field(&datagram, "PRIORITY", (char[]){(char)('0' + entry->priority), '\0'});
    add_field(&datagram, "SYSLOG_IDENTIFIER", "canbattd");
    add_field(&datagram, "CANBATT_DEVICE", entry->device);
    for (size_t i = 0; i < ENTRY_FIELDS_MAX && entry->fields[i].name; i++)
        add_field(&datagram, entry->fields[i].name, entry->fields[i].value);
    return sd_journal_sendv(datagram.parts, datagram.count) >= 0;
}

static bool take_quota(struct journal *journal, const struct entry *entry)
{
    struct quota *quota = &journal->quotas[entry->device_slot][entry->kind];

    if (journal->now >= quota->until)
        *quota = (struct quota){.until = journal->now + QUOTA_PERIOD};
    if (quota->used++ < kinds[entry->kind].limit)
        return true;
    journal->deadline = earliest(journal->deadline, quota->until);
    return false;
}

void journal_write(struct journal *journal, const struct entry *entry, const char *format, ...)
{
    char message[TEXT_SIZE];
    char text[TEXT_SIZE];
    va_list arguments;

    if (kinds[entry->kind].limit != UNLIMITED && !take_quota(journal, entry))
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (journal->native && send_native(entry, message))
        return;
    text_clean(text, sizeof text, message, strlen(message));
    fprintf(stderr, "canbattd: %s%s\n",
            entry->critical                  ? "critical: "
            : entry->priority <= LOG_ERR     ? "error: "
            : entry->priority == LOG_WARNING ? "warning: "
                                             : "",
            text);
}

void journal_tick(struct journal *journal, usec now)
{
    journal->now = now;
    if (now < journal->deadline)
        return;
    journal->deadline = NEVER;
    for (enum entry_kind kind = 0; kind < ENTRY_KINDS; kind++) {
        uint32_t excess = 0;

        for (size_t slot = 0; slot <= DEVICES_MAX; slot++) {
            struct quota *quota = &journal->quotas[slot][kind];

            if (quota->used <= kinds[kind].limit)
                continue;
            if (now < quota->until) {
                journal->deadline = earliest(journal->deadline, quota->until);
                continue;
            }
            excess += quota->used - kinds[kind].limit;
            *quota = (struct quota){0};
        }
        if (excess == 0)
            continue;
        struct decimal_text count = decimal_text(UNITS(excess));
        journal_write(
            journal,
            &(struct entry){.kind = ENTRY_SUPPRESSED,
                            .priority = LOG_WARNING,
                            .fields = {{"CANBATT_COUNT", count.text}}},
            "%s more entries about %s were left out; canbatt status shows the present state",
            count.text, kinds[kind].about);
    }
}
