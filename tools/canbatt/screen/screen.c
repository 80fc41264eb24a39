/* Lays out the verdict, the batteries, the bus, and each device's main readings. */
#include "tools/canbatt/screen/screen.h"

#include "tools/canbatt/print_health.h"
#include "tools/canbatt/print_reply.h"
#include "tools/canbatt/screen/trend.h"

#include <stdio.h>

#define MARGIN 2
#define TREND_LEAST 6

static void print_bus(struct page *page, const json_t *bus)
{
    decimal bitrate = 0;

    page_begin_line(page, 0, MARGIN);
    page_print(page, TONE_STRONG, "%s", member_text(bus, "interface"));
    page_print(page, member_is(bus, "state", "up") ? TONE_GOOD : TONE_BAD, "  %s",
               member_text(bus, "state"));
    if (member_decimal(bus, "bitrate", &bitrate) && bitrate > 0)
        page_print(page, TONE_PLAIN, ", %s kbit/s", decimal_text(bitrate / 1000).text);
    if (member_is(bus, "mode", "listen") || member_flag(bus, "listen_only"))
        page_print(page, TONE_PLAIN, ", listening only");
    else if (member_is(bus, "claim", "held"))
        page_print(page, TONE_PLAIN, ", our address 0x%02llX", member_integer(bus, "address"));
    page_print(page, TONE_PLAIN, ", frames %lld in, %lld out", member_integer(bus, "rx"),
               member_integer(bus, "tx"));
    if (member_integer(bus, "dropped") > 0)
        page_print(page, TONE_DOUBT, ", %lld dropped", member_integer(bus, "dropped"));
    if (member_integer(bus, "overruns") > 0)
        page_print(page, TONE_DOUBT, ", %lld overruns", member_integer(bus, "overruns"));
    if (member_is(bus, "controller", "error-warning"))
        page_print(page, TONE_DOUBT, ", many bus errors");
    page_end_line(page);
}

static void print_silence(struct page *page, const json_t *device)
{
    bool asleep = member_flag(device, "asleep");
    enum tone tone = asleep ? TONE_PLAIN : TONE_BAD;
    decimal age = 0;

    if (member_flag(device, "absent")) {
        page_print(page, TONE_PLAIN, "  absent (optional, never heard)");
        return;
    }
    page_print(page, tone, "  %s", asleep ? "asleep" : "OFFLINE");
    if (member_decimal(device, "age", &age))
        page_print(page, tone, ", last heard %s ago", duration_shown(age).text);
    else
        page_print(page, tone, ", never heard");
}

static bool is_battery(const json_t *device)
{
    return member_is(device, "type", "battery");
}

static void print_heading(struct page *page, const char *name, const json_t *device)
{
    page_begin_line(page, 0, MARGIN);
    page_print(page, TONE_STRONG, "%s", name);
    if (member_flag(device, "online"))
        page_print(page, TONE_GOOD, "  online");
    else
        print_silence(page, device);
    page_print(page, TONE_PLAIN, ", %s", member_text(device, "product"));
    if (json_is_integer(json_object_get(device, "address")))
        page_print(page, TONE_PLAIN, " at 0x%02llX", member_integer(device, "address"));
    else if (!is_battery(device))
        page_print(page, TONE_BAD, ", without an address");
    page_end_line(page);
}

/* A battery's last start has a line of its own. */
static bool is_in_grid(const struct snapshot *snapshot, const char *name, const char *device)
{
    return snapshot_is_main(snapshot, name, device) &&
           !(is_battery(json_object_get(snapshot->devices, device)) &&
             text_starts_with(signal_of(name, device), "start."));
}

/* A grid gives the widths of the columns for one device's readings. */
struct grid {
    size_t name;
    size_t value;
    size_t cell;
    size_t across;
};

static struct grid lay_out(const struct screen *screen, const char *device)
{
    size_t room = screen->page->width > MARGIN ? screen->page->width - MARGIN : 0;
    struct grid grid = {.value = strlen("12.345 V"), .cell = room, .across = 1};

    for_each_key (name, screen->snapshot->values) {
        if (!is_in_grid(screen->snapshot, name, device))
            continue;
        const json_t *reading = json_object_get(screen->snapshot->values, name);
        size_t name_width = strlen(signal_of(name, device));
        size_t value_width = page_measure(screen->page, reading_shown(reading).text);
        grid.name = name_width > grid.name ? name_width : grid.name;
        grid.value = value_width > grid.value ? value_width : grid.value;
    }
    size_t needed = grid.name + 1 + grid.value + 1 + (screen->trends ? TREND_LEAST + 1 : 0);
    if (screen->compact && needed <= room / 2) {
        grid.across = 2;
        grid.cell = room / 2;
    }
    return grid;
}

static void print_readings(const struct screen *screen, const char *device)
{
    struct page *page = screen->page;
    struct grid grid = lay_out(screen, device);
    size_t trend_at = grid.name + 1 + grid.value + 1;
    size_t count = 0;

    for_each_key (name, screen->snapshot->values) {
        const json_t *reading = json_object_get(screen->snapshot->values, name);

        if (!is_in_grid(screen->snapshot, name, device))
            continue;
        size_t left = MARGIN + count % grid.across * grid.cell;
        page_begin_line(page, left, 2 * MARGIN);
        page_print(page, TONE_PLAIN, "%s", signal_of(name, device));
        page_tab(page, left + grid.name + 1);
        page_print(page, reading_tone(reading), "%s", reading_shown(reading).text);
        if (screen->trends && trend_at + 1 < grid.cell) {
            page_tab(page, left + trend_at);
            trend_print(page, screen->trends, name, grid.cell - trend_at - 1);
        }
        if (++count % grid.across == 0)
            page_end_line(page);
    }
    if (count % grid.across != 0)
        page_end_line(page);
}

/* Returns NULL unless that reading of the last start is known. */
static const json_t *start_reading(const struct screen *screen, const char *battery,
                                   const char *part)
{
    char name[128];

    snprintf(name, sizeof name, "%s.start.%s", battery, part);
    const json_t *reading = json_object_get(screen->snapshot->values, name);
    return reading_is_known(reading) ? reading : NULL;
}

static void print_start(const struct screen *screen, const char *battery)
{
    static const char *const parts[][2] = {
        {"voltage", " from"}, {"seconds", ", cranked"}, {"speed", " at"}, {NULL}};
    const json_t *result = start_reading(screen, battery, "result");
    struct page *page = screen->page;
    decimal age = 0;

    if (!result)
        return;
    page_begin_line(page, MARGIN, 2 * MARGIN);
    page_print(page, TONE_PLAIN, "last start");
    if (member_decimal(result, "age", &age))
        page_print(page, TONE_PLAIN, ", %s ago", duration_shown(age).text);
    page_print(page, TONE_PLAIN, ": ");
    page_print(page, member_is(result, "value", "started") ? TONE_PLAIN : TONE_BAD, "%s",
               member_text(result, "value"));
    for (size_t i = 0; parts[i][0]; i++) {
        const json_t *reading = start_reading(screen, battery, parts[i][0]);

        if (reading)
            page_print(page, TONE_PLAIN, "%s %s", parts[i][1], reading_shown(reading).text);
    }
    page_end_line(page);
}

static void print_devices(const struct screen *screen, bool batteries)
{
    for_each_key (name, screen->snapshot->devices) {
        const json_t *device = json_object_get(screen->snapshot->devices, name);

        if (is_battery(device) != batteries)
            continue;
        page_end_line(screen->page);
        print_heading(screen->page, name, device);
        if (member_flag(device, "online") || !json_is_null(json_object_get(device, "age")))
            print_readings(screen, name);
        if (batteries)
            print_start(screen, name);
    }
}

void screen_print(const struct screen *screen)
{
    const json_t *health = screen->snapshot->health;

    health_print(screen->page, health, false);
    if (json_array_size(json_object_get(health, "findings")) > 0) {
        page_begin_line(screen->page, MARGIN, MARGIN);
        page_line(screen->page, TONE_PLAIN, "\"canbatt health\" says what to do.");
    }
    print_devices(screen, true);
    page_end_line(screen->page);
    print_bus(screen->page, screen->snapshot->bus);
    print_devices(screen, false);
}
