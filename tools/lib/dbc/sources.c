/* Reads each message's identifier as J1939, and skips those that cannot be read or told apart. */
#include "tools/lib/dbc/sources.h"

#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

void import_note(const struct import *import, const char *format, ...)
{
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    import->note(import->context, text);
}

static bool is_named(const struct dbc_message *message, const char *name)
{
    return strcasecmp(message->name, name) == 0 || strcasecmp(message->key, name) == 0;
}

static bool check_name(const struct import *import, const struct database *database,
                       const char *name, struct problem *problem)
{
    struct nearest nearest = {.word = name};

    for (const struct dbc_message *message = database->messages; message; message = message->next) {
        if (is_named(message, name))
            return true;
        nearest_offer(&nearest, message->name);
    }
    return refuse(problem, ERROR_NOT_FOUND, "%s: no message is named \"%s\"%s", import->file, name,
                  nearest_hint(&nearest).text);
}

static bool is_wanted(const struct import *import, const struct dbc_message *message)
{
    for (char *const *name = import->names; *name; name++)
        if (is_named(message, *name))
            return true;
    return !import->names[0];
}

/* Returns NULL if the message can be read. Some tools leave out the mark of a 29-bit identifier. */
static const char *obstacle(const struct dbc_message *message)
{
    if (message->is_broken)
        return "a statement about it is broken";
    if (!message->signals)
        return "it has no signals";
    if (message->id & (CAN_RTR_FLAG | CAN_ERR_FLAG))
        return "it only holds signals that belong to no message";
    if (message->id <= CAN_SFF_MASK)
        return "its identifier has 11 bits, so it is not J1939";
    return message->is_fd ? "it is a CAN FD frame" : NULL;
}

static void skip_choice(const struct import *import, struct choice *choice, const char *reason)
{
    choice->skipped = true;
    import_note(import, "skipped the message %.128s: %s", choice->message->name, reason);
}

static struct choice choice_of(const struct dbc_message *from)
{
    struct can_frame frame = {.can_id = (from->id & CAN_EFF_MASK) | CAN_EFF_FLAG};
    struct message message;

    message_from_frame(&message, &frame);
    return (struct choice){.message = from,
                           .pgn = message.pgn,
                           .source = message.source,
                           .destination = pgn_has_destination(message.pgn) ? message.destination
                                                                           : ANY_DESTINATION};
}

/* The messages that go to a device often have the placeholder too, and --address would then put
 * those of two senders at one address. */
static void note_other_sender(const struct choice *choices, const struct import *import)
{
    const char *first = NULL;

    for (const struct choice *choice = choices; choice->message; choice++) {
        const char *sender = choice->message->sender;

        if (choice->source <= ADDRESS_MAX || !*sender)
            continue;
        first = first ? first : sender;
        if (strcmp(first, sender) != 0) {
            import_note(import,
                        "the messages of both %.64s and %.64s are put at 0x%02X; name those that "
                        "your device sends",
                        first, sender, import->address);
            return;
        }
    }
}

/* The option replaces the placeholders. In a file without them, it moves the only node. */
static bool apply_address(struct choice *choices, const struct import *import,
                          struct problem *problem)
{
    bool placeholders = false;
    bool several = false;

    for (const struct choice *choice = choices; choice->message; choice++) {
        placeholders |= choice->source > ADDRESS_MAX;
        several |= choice->source != choices->source;
    }
    if (several && !placeholders)
        return refuse(problem, ERROR_INVALID_VALUE,
                      "%s: the messages come from several addresses, and none from the placeholder "
                      "0xFE; leave --address out, or name the messages of one node",
                      import->file);
    note_other_sender(choices, import);
    for (struct choice *choice = choices; choice->message; choice++)
        if (choice->source > ADDRESS_MAX || !placeholders)
            choice->source = import->address;
    return true;
}

static void apply_node_address(struct choice *choice, const struct import *import,
                               const struct database *database)
{
    const struct dbc_node *node = database_node(database, choice->message->sender);

    if (node && node->address >= 0 && node->address <= ADDRESS_MAX)
        choice->source = (uint8_t)node->address;
    else
        skip_choice(import, choice,
                    "its source address is a placeholder; give the real one with --address");
}

/* A signal is read whatever the priority is, so these would be decoded by each other's layout. */
static bool share_frames(const struct choice *a, const struct choice *b)
{
    return a->message != b->message && a->pgn == b->pgn && a->source == b->source &&
           (a->destination == b->destination || a->destination == ANY_DESTINATION ||
            b->destination == ANY_DESTINATION);
}

static bool has_twin(const struct choice *choices, const struct choice *choice)
{
    for (const struct choice *other = choices; other->message; other++)
        if (share_frames(choice, other))
            return true;
    return false;
}

/* The device also sends the messages that were not chosen. A destination of 0xFF stands for any,
 * unless the file has a message of that PGN and source for another. */
static void compare_with_file(struct choice *choice, const struct import *import,
                              const struct database *database)
{
    const struct dbc_message *twin = NULL;
    struct choice own = choice_of(choice->message);
    bool alone = true;

    for (const struct dbc_message *each = database->messages; each; each = each->next) {
        struct choice other = choice_of(each);

        if (other.source == choice->source)
            other.source = own.source;
        if (each->id <= CAN_SFF_MASK)
            continue;
        alone &= other.pgn != own.pgn || other.source != own.source ||
                 other.destination == own.destination;
        twin = share_frames(&own, &other) ? each : twin;
    }
    if (alone && choice->destination == ADDRESS_GLOBAL)
        choice->destination = ANY_DESTINATION;
    if (twin)
        import_note(import, "if the device sends %.128s too, those frames are read as %.128s",
                    twin->name, choice->message->name);
}

bool sources_choose(struct choice choices[DBC_MESSAGES_MAX + 1], const struct import *import,
                    const struct database *database, struct problem *problem)
{
    size_t count = 0;

    for (char *const *name = import->names; *name; name++)
        if (!check_name(import, database, *name, problem))
            return false;
    for (const struct dbc_message *message = database->messages; message; message = message->next) {
        struct choice choice = choice_of(message);

        if (!is_wanted(import, message))
            continue;
        if (obstacle(message))
            skip_choice(import, &choice, obstacle(message));
        else
            choices[count++] = choice;
    }
    if (import->address != ADDRESS_NULL && !apply_address(choices, import, problem))
        return false;
    for (struct choice *choice = choices; choice->message; choice++)
        if (choice->source > ADDRESS_MAX)
            apply_node_address(choice, import, database);
    for (struct choice *choice = choices; choice->message; choice++)
        if (!choice->skipped && has_twin(choices, choice))
            skip_choice(
                import, choice,
                "another message has the same PGN and source address; name the one that you want");
    for (struct choice *choice = choices; choice->message; choice++)
        if (!choice->skipped)
            compare_with_file(choice, import, database);
    return true;
}
