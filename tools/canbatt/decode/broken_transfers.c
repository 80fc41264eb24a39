/* Hears from each device's transport of the transfers that break, and words the reasons. */
#include "tools/canbatt/decode/broken_transfers.h"

#include "tools/common/subcommand.h"

#include <stdio.h>

static const char *const reasons[TRANSFER_FAULTS] = {
    [TRANSFER_LATE] = "a packet did not come in time",
    [TRANSFER_SUPERSEDED] = "the next transfer began before the last packet",
    [TRANSFER_LOG_ENDED] = "the log ends before the last packet",
    [TRANSFER_OUT_OF_ORDER] = "a packet is missing or out of order",
    [TRANSFER_SHORT_PACKET] = "a packet is too short",
    [TRANSFER_BAD_ANNOUNCEMENT] = "the announcement contradicts itself",
    [TRANSFER_UNANNOUNCED] = "packets came without an announcement",
    [TRANSFER_ABORTED] = "the sender or the receiver aborted",
    [TRANSFER_NO_ROOM] = "too many transfers were open at once",
};

static void count(void *context, enum transfer_fault fault, uint64_t line)
{
    struct tally *tally = (struct tally *)context + fault;

    if (tally->count++ == 0 || line < tally->first_line)
        tally->first_line = line;
}

void broken_transfers_watch(struct broken_transfers *broken, struct table *table)
{
    broken->table = table;
    for (size_t i = 0; i < table->device_count; i++) {
        /* Until a time shows otherwise, the log may be timed in whole seconds. */
        broken->replays[i] = (struct transport_replay){
            .time_step = SECONDS(1), .broke = count, .context = broken->tallies[i]};
        table->devices[i].live.transport.replay = &broken->replays[i];
    }
}

void broken_transfers_follow(struct broken_transfers *broken, const struct device *sender,
                             const struct record *record)
{
    if (sender)
        broken->replays[sender->index].line = record->line;
    if (broken->has_fractions || record->time == NO_TIME || record->time % SECONDS(1) == 0)
        return;
    broken->has_fractions = true;
    for (size_t i = 0; i < broken->table->device_count; i++)
        broken->replays[i].time_step = 0;
}

bool broken_transfers_report(struct broken_transfers *broken, const struct log_file *file)
{
    bool any = false;

    for (size_t i = 0; i < broken->table->device_count; i++) {
        struct device *device = &broken->table->devices[i];

        transport_end_replay(&device->live.transport, file->reader.clock);
        for (enum transfer_fault fault = 0; fault < TRANSFER_FAULTS; fault++) {
            const struct tally *tally = &broken->tallies[i][fault];

            if (tally->count == 0)
                continue;
            if (!any)
                complain("%s: broken transfers, which gave no message:", log_file_name(file));
            any = true;
            fprintf(stderr, "  %s: %s: %s\n", device->config->name, reasons[fault],
                    tally_text(&file->reader, tally).text);
        }
    }
    return any;
}
