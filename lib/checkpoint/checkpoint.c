/* Nests the objects of a checkpoint. Each has its writer and its reader side by side, and both take
 * their members from description.c. What is read may hold anything, so an index is checked. */
#include "lib/checkpoint/checkpoint.h"

#include "lib/base/array.h"
#include "lib/base/text.h"
#include "lib/checkpoint/description.h"
#include "lib/checkpoint/values.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void write_object(struct buffer *out, const char *key, const struct member *list,
                         const void *object, enum checkpoint_use use)
{
    json_begin(out, key);
    members_write(out, list, object, use);
    json_end(out);
}

/* Whether a JSON string keeps every byte, which it does not of UTF-16 or of unsafe characters. */
static bool is_plain_text(const char *text, size_t size)
{
    for (size_t at = 0, length = 0; at < size; at += length) {
        length =
            text[at] && strchr("\t\r\n", text[at]) ? 1 : text_safe_length(text + at, size - at);
        if (length == 0)
            return false;
    }
    return true;
}

static void write_config(struct buffer *out, const struct config *config)
{
    if (is_plain_text(config->source, config->source_size)) {
        json_text(out, "config", config->source);
        return;
    }
    json_begin_list(out, "config");
    for (size_t i = 0; i < config->source_size; i++)
        json_count(out, NULL, (uint8_t)config->source[i]);
    json_end_list(out);
}

void checkpoint_read_config(const struct tree *stored, struct buffer *source)
{
    buffer_add_text(source, stored_text(stored, "config"));
    for_each_child (byte, tree_child(stored, "config"))
        buffer_add_char(source, (char)strtoul(byte->text, NULL, 10));
}

void checkpoint_write_bus(struct buffer *out, const struct health *health, enum checkpoint_use use)
{
    members_write(out, table_members, health->table, use);
    json_begin(out, "troubles");
    for (enum bus_trouble trouble = 0; trouble < TROUBLE_COUNT; trouble++)
        if (health->troubles[trouble].since != NEVER)
            write_object(out, trouble_name(trouble), trouble_members, &health->troubles[trouble],
                         use);
    json_end(out);
}

void checkpoint_read_bus(const struct tree *stored, struct health *health, enum checkpoint_use use)
{
    members_read(stored, table_members, health->table, use);
    for (enum bus_trouble trouble = 0; trouble < TROUBLE_COUNT; trouble++)
        members_read(tree_child(tree_child(stored, "troubles"), trouble_name(trouble)),
                     trouble_members, &health->troubles[trouble], use);
    health->deadline = LONG_AGO;
}

static void write_claims(struct buffer *out, const struct table *table)
{
    char name[sizeof "0123456789ABCDEF"];

    json_begin(out, "claims");
    for (size_t i = 0; i < ARRAY_LENGTH(table->claims); i++) {
        if (table->claims[i] == 0)
            continue;
        snprintf(name, sizeof name, "%016" PRIX64, table->claims[i]);
        json_text(out, decimal_text(UNITS(i)).text, name);
    }
    json_end(out);
}

static void read_claims(const struct tree *claims, struct table *table)
{
    for (size_t i = 0; i < ARRAY_LENGTH(table->claims); i++)
        table->claims[i] = strtoull(stored_text(claims, decimal_text(UNITS(i)).text), NULL, 16);
}

static void write_requests(struct buffer *out, const struct device *device)
{
    json_begin(out, "requests");
    for (const struct route *route = device->routes; route < device->routes + device->route_count;
         route++)
        if (route->optional)
            write_object(out, decimal_text(UNITS(route->pgn)).text, request_members,
                         &route->requests, CHECKPOINT_WHOLE);
    json_end(out);
}

static void read_requests(const struct tree *all, struct device *device)
{
    for (struct route *route = device->routes; route < device->routes + device->route_count;
         route++) {
        const struct tree *stored = tree_child(all, decimal_text(UNITS(route->pgn)).text);

        if (stored && route->optional)
            members_read(stored, request_members, &route->requests, CHECKPOINT_WHOLE);
    }
}

static void write_battery(struct buffer *out, const struct device *device, enum checkpoint_use use)
{
    const struct battery *battery = &device->live.battery;

    json_text(out, "measures", device->config->battery.measures);
    write_object(out, "battery", battery_members, battery, use);
    json_begin_list(out, "marks");
    for (size_t i = 0; i < REST_MARKS && battery->marks[i].at != NEVER; i++)
        write_object(out, NULL, mark_members, &battery->marks[i], use);
    json_end_list(out);
}

static void read_battery(const struct tree *stored, struct battery *battery,
                         enum checkpoint_use use)
{
    const struct tree *mark = tree_first(tree_child(stored, "marks"));

    members_read(tree_child(stored, "battery"), battery_members, battery, use);
    if (battery->speed_heard == NEVER || battery->last_ran == NEVER)
        battery->motion = MOTION_STILL;
    for (size_t i = 0; i < REST_MARKS; i++, mark = mark ? mark->next : NULL)
        members_read(mark, mark_members, &battery->marks[i], use);
}

static void write_device(struct buffer *out, const struct device *device, enum checkpoint_use use)
{
    json_begin(out, device->config->name);
    json_text(out, "type", device->codec->type);
    json_count(out, "configured_address", device->config->address);
    members_write(out, presence_members, &device->live, use);
    write_object(out, "faults", active_members, &device->live, use);
    if (use == CHECKPOINT_WHOLE) {
        write_object(out, "stored_faults", stored_members, &device->live, use);
        write_requests(out, device);
    }
    if (device->codec->is_battery)
        write_battery(out, device, use);
    json_begin(out, "values");
    values_write(out, device, use);
    json_end(out);
    json_end(out);
}

static void read_device(const struct tree *stored, struct device *device, enum checkpoint_use use)
{
    const struct tree *faults = tree_child(stored, "faults");
    struct device **by_address = device->table->by_address;
    struct presence *live = &device->live;

    if (by_address[live->address] == device)
        by_address[live->address] = NULL;
    members_read(stored, presence_members, live, use);
    live->online &= live->heard != NEVER;
    live->address =
        live->address > ADDRESS_MAX || device->codec->is_battery ? ADDRESS_NULL : live->address;
    if (live->address != ADDRESS_NULL)
        by_address[live->address] = device;
    if (device->config->has_dm1 == (strcmp(stored_text(faults, "quality"), "unavailable") != 0))
        members_read(faults, active_members, live, use);
    if (tree_child(stored, "stored_faults"))
        members_read(tree_child(stored, "stored_faults"), stored_members, live, use);
    if (device->codec->is_battery)
        read_battery(stored, &live->battery, use);
    read_requests(tree_child(stored, "requests"), device);
    values_read(tree_child(stored, "values"), device, use);
    device_wake_at(device, LONG_AGO);
}

/* A history goes by the type and the address, so that another configuration may rename a device. */
static bool is_of(const struct tree *stored, const struct device *device, enum checkpoint_use use)
{
    const struct device_config *config = device->config;

    if (strcmp(stored_text(stored, "type"), device->codec->type) != 0 ||
        strcmp(stored_text(stored, "configured_address"),
               decimal_text(UNITS(config->address)).text) != 0 ||
        strcmp(stored_text(stored, "measures"), config->battery.measures) != 0)
        return false;
    return use != CHECKPOINT_MEMORY ||
           (stored->key && strcmp(stored->key, config->name) == 0 &&
            (config->j1939_name == 0 ||
             config->j1939_name == strtoull(stored_text(stored, "name"), NULL, 16)));
}

/* "findings" has only each one's start, and is all that release 1.1 wrote of them. */
static void write_findings(struct buffer *out, const struct health *health, enum checkpoint_use use)
{
    const struct finding *end = health->findings + health->count;

    if (use == CHECKPOINT_WHOLE) {
        json_begin(out, "findings");
        for (const struct finding *finding = health->findings; finding < end; finding++)
            json_seconds(out, finding->id, finding->since);
        json_end(out);
    }
    json_begin(out, "verdict");
    for (const struct finding *finding = health->findings; finding < end; finding++)
        if (use == CHECKPOINT_WHOLE || !finding->provisional)
            write_object(out, finding->id, finding_members, finding, use);
    json_end(out);
}

/* In release 1.1, a device that was never heard had its time to speak from the start of its
 * finding `offline`. */
static void await_as_before(const struct tree *findings, struct table *table)
{
    char id[FINDING_ID_SIZE];

    for (struct device *device = table->devices; device < table->devices + table->device_count;
         device++) {
        snprintf(id, sizeof id, "%s.offline", device->config->name);
        if (device->live.heard == NEVER)
            device->live.awaited_since = stored_time(findings, id, NEVER);
    }
}

/* These serve only as the list that the next verdict is compared with. */
static bool read_findings(const struct tree *stored, struct health *health, enum checkpoint_use use)
{
    const struct tree *verdict = tree_child(stored, "verdict");
    const struct tree *findings = verdict ? verdict : tree_child(stored, "findings");

    if (use != CHECKPOINT_READINGS)
        health->count = 0;
    if (!verdict && use == CHECKPOINT_WHOLE)
        await_as_before(findings, health->table);
    for_each_child (child, findings) {
        struct finding finding = {0};

        if (!child->key || (use == CHECKPOINT_READINGS && health_finding(health, child->key)))
            continue;
        text_clean(finding.id, sizeof finding.id, child->key, strlen(child->key));
        if (verdict)
            members_read(child, finding_members, &finding, use);
        else
            finding.since = stored_time(findings, child->key, 0);
        if (!health_reserve(health, health->count + 1))
            return false;
        health->findings[health->count++] = finding;
    }
    return true;
}

void checkpoint_write(struct buffer *out, const struct health *health, enum checkpoint_use use)
{
    const struct table *table = health->table;

    if (use == CHECKPOINT_WHOLE) {
        write_config(out, table->config);
        write_claims(out, table);
    }
    checkpoint_write_bus(out, health, use);
    members_write(out, clock_members, table, use);
    members_write(out, health_members, health, use);
    json_begin(out, "devices");
    for (size_t i = 0; i < table->device_count; i++)
        write_device(out, &table->devices[i], use);
    json_end(out);
    write_findings(out, health, use);
}

bool checkpoint_read(const struct tree *stored, struct health *health, enum checkpoint_use use)
{
    struct table *table = health->table;

    read_claims(tree_child(stored, "claims"), table);
    checkpoint_read_bus(stored, health, use);
    members_read(stored, clock_members, table, use);
    members_read(stored, health_members, health, use);
    for (size_t i = 0; i < table->device_count; i++)
        for_each_child (device, tree_child(stored, "devices"))
            if (is_of(device, &table->devices[i], use))
                read_device(device, &table->devices[i], use);
    table_note_presence(table);
    /* A battery that the checkpoint lacks must still see the readings that it has brought. */
    table->revision++;
    return read_findings(stored, health, use);
}

void checkpoint_shift(struct health *health, unsigned traits, usec until, usec by)
{
    struct table *table = health->table;

    members_shift(clock_members, table, traits, until, by);
    members_shift(health_members, health, traits, until, by);
    for (size_t i = 0; i < TROUBLE_COUNT; i++)
        members_shift(trouble_members, &health->troubles[i], traits, until, by);
    for (size_t i = 0; i < health->count; i++)
        members_shift(finding_members, &health->findings[i], traits, until, by);
    for (struct device *device = table->devices; device < table->devices + table->device_count;
         device++) {
        members_shift(presence_members, &device->live, traits, until, by);
        members_shift(active_members, &device->live, traits, until, by);
        members_shift(stored_members, &device->live, traits, until, by);
        if (device->codec->is_battery)
            members_shift(battery_members, &device->live.battery, traits, until, by);
        for (size_t i = 0; i < REST_MARKS; i++)
            members_shift(mark_members, &device->live.battery.marks[i], traits, until, by);
        for (size_t i = 0; i < device->route_count; i++)
            members_shift(request_members, &device->routes[i].requests, traits, until, by);
        for (size_t i = 0; i < device->value_count; i++)
            members_shift(value_members, &device->values[i], traits, until, by);
        device_wake_at(device, LONG_AGO);
    }
    health->deadline = LONG_AGO;
}
