/* Gives each setting, or each command of an action, its own result. The protocol calls these parts.
 */
#include "lib/write/report.h"

#include "lib/protocol/replies.h"

static const char *const result_names[] = {
    [RESULT_NOT_SENT] = "not_sent", [RESULT_DRY_RUN] = "dry_run",
    [RESULT_SENT] = "sent",         [RESULT_CONFIRMED] = "confirmed",
    [RESULT_REJECTED] = "rejected", [RESULT_UNCONFIRMED] = "unconfirmed"};

const char *write_result(const struct write *write)
{
    enum result least = RESULT_CONFIRMED;

    if (write->failed)
        return error_name(write->problem.code);
    for (size_t i = 0; i < write->plan.command_count; i++)
        if (write->plan.commands[i].result < least)
            least = write->plan.commands[i].result;
    return result_names[least];
}

/* Returns a setting as it was, or as the write was to make it. */
static struct value setting_value(const struct write *write, size_t index, bool old)
{
    const struct change *change = &write->changes[index];
    struct value value = *device_value(change->device, change->setting->name);

    value.quality = old ? change->old.quality : QUALITY_WRITTEN;
    value.present = value.quality != QUALITY_UNKNOWN;
    value.number = old ? change->old.number : change->value;
    value.text = value.present ? signal_label(value.signal, value.number) : NULL;
    return value;
}

static size_t part_count(const struct write *write)
{
    if (write->plan.command_count == 0)
        return 0;
    return write->action ? write->plan.command_count : write->change_count;
}

/* Of the settings that share a frame, the device may take one and not another. */
static bool was_taken(const struct command *command, const struct change *change)
{
    bool shared = (command->changes & (command->changes - 1)) != 0;

    for (size_t i = 0; shared && command->arrived && i < command->expectation_count; i++)
        if (strcmp(command->expectations[i].signal, change->setting->name) == 0)
            return command->expectations[i].met && !command->expectations[i].held_before;
    return false;
}

static const struct command *part_command(const struct write *write, size_t part)
{
    const struct command *command = &write->plan.commands[write->action ? part : 0];

    while (!write->action && !(command->changes >> part & 1U))
        command++;
    return command;
}

static enum result part_result(const struct write *write, size_t part)
{
    const struct command *command = part_command(write, part);
    bool taken = !write->action && was_taken(command, &write->changes[part]);

    return taken ? RESULT_CONFIRMED : command->result;
}

static const char *part_name(const struct write *write, size_t part)
{
    if (!write->action)
        return setting_value(write, part, false).name;
    const char *subject = write->plan.commands[part].subject;
    return subject ? device_value(write->device, subject)->name : write->action->name;
}

void report_failure(struct buffer *out, const struct write *write)
{
    const char *lead = "; these took effect: ";

    buffer_add_text(out, write->problem.message);
    for (size_t part = 0; part < part_count(write); part++) {
        enum result result = part_result(write, part);

        if (result != RESULT_SENT && result != RESULT_CONFIRMED)
            continue;
        buffer_printf(out, "%s%s (%s)", lead, part_name(write, part), result_names[result]);
        lead = ", ";
    }
}

void report_warnings(struct buffer *out, const struct write *write)
{
    const struct plan *plan = &write->plan;
    size_t start = out->length;

    if (plan->command_count > 0)
        buffer_printf(out, "%s%s%s", plan->overridden.message,
                      *plan->overridden.message && *plan->contradictions ? "; " : "",
                      plan->contradictions);
    for (size_t part = 0; !write->action && part < part_count(write); part++) {
        const struct change *change = &write->changes[part];
        const struct value *value = device_value(change->device, change->setting->name);

        if (part_result(write, part) == RESULT_SENT && value->signal->origin == ORIGIN_WRITTEN &&
            value->quality != QUALITY_WRITTEN)
            buffer_printf(out, "%s%s is unknown, as another frame has written it since",
                          out->length > start ? "; " : "", value->name);
    }
}

bool write_has_frame(const struct write *write, size_t index)
{
    return index < write->plan.command_count &&
           write->plan.commands[index].result != RESULT_NOT_SENT;
}

void report_frames(struct buffer *out, const struct write *write)
{
    for (size_t i = 0; write_has_frame(write, i); i++)
        buffer_printf(out, "%s%s", i ? " " : "", frame_text(&write->plan.commands[i].frame).text);
}

void report_values(struct buffer *out, const struct write *write, bool old)
{
    for (size_t i = 0; i < write->change_count; i++) {
        struct value value = setting_value(write, i, old);

        buffer_printf(out, "%s%s=%s", i ? ", " : "", value.name, value_text(&value).text);
    }
}

static void render_parts(struct buffer *out, const struct write *write)
{
    json_begin_list(out, "frames");
    for (size_t i = 0; write_has_frame(write, i); i++)
        json_text(out, NULL, frame_text(&write->plan.commands[i].frame).text);
    json_end_list(out);
    json_begin_list(out, "parts");
    for (size_t part = 0; part < part_count(write); part++) {
        json_begin(out, NULL);
        json_text(out, "name", part_name(write, part));
        if (!write->action) {
            struct value old = setting_value(write, part, true);
            struct value value = setting_value(write, part, false);

            render_value(out, "old", &old);
            render_value(out, "value", &value);
            json_text(out, "unit", value.signal->unit);
        }
        json_text(out, "result", result_names[part_result(write, part)]);
        json_flag_if_set(out, "unchanged",
                         part_result(write, part) == RESULT_SENT &&
                             part_command(write, part)->unchanged);
        json_end(out);
    }
    json_end_list(out);
}

void reply_write(struct buffer *out, const struct write *write, const char *warning)
{
    reply_begin(out, !write->failed);
    json_text(out, write->failed ? "error" : "result", write_result(write));
    if (write->failed) {
        struct buffer message = {0};

        report_failure(&message, write);
        json_text(out, "message", buffer_text(&message));
        buffer_free(&message);
    }
    if (write->plan.command_count > 0)
        render_parts(out, write);
    if (*warning)
        json_text(out, "warning", warning);
    json_end_line(out);
}
