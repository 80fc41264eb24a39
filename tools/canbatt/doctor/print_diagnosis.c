/* Lays the remarks out by kind, with the departures last on a screen, where they stay in view. */
#include "lib/base/json.h"
#include "tools/canbatt/doctor/visit.h"

#include <inttypes.h>

static void print_heard(struct page *page, const struct visit *visit)
{
    const struct exam *exam = visit->exam;

    page_begin_line(page, 0, 2);
    if (!*visit->source) {
        page_line(page, TONE_DOUBT, "Nothing could be listened to, so no device was checked.");
        return;
    }
    page_line(page, TONE_PLAIN, "Heard %" PRIu64 " frames in %s s from %s.", exam->survey.frames,
              seconds_rounded(exam->now - exam->start).text, visit->source);
    for (size_t i = 0; i < exam->table->device_count; i++) {
        const struct device_config *config = exam->devices[i].device->config;

        page_begin_line(page, 2, 4);
        page_print(page, TONE_STRONG, "%s", config->name);
        if (config->codec->is_battery)
            page_line(page, TONE_PLAIN, ", %u V battery, read from %s.%s", config->battery.nominal,
                      config->battery.voltage.device->name, config->battery.voltage.signal->name);
        else
            page_line(page, TONE_PLAIN, ", %s at 0x%02X: %" PRIu64 " frames",
                      config->codec->product, config->address, exam->devices[i].frames);
    }
}

static void print_remarks(struct page *page, const struct diagnosis *diagnosis,
                          enum remark_kind kind, enum tone tone, const char *heading)
{
    if (diagnosis->counts[kind] == 0)
        return;
    page_end_line(page);
    page_line(page, TONE_STRONG, "%s", heading);
    for (size_t i = 0; i < diagnosis->count; i++) {
        const struct remark *remark = &diagnosis->remarks[i];

        if (remark->kind != kind)
            continue;
        page_begin_line(page, 2, 4);
        page_print(page, tone, "%s:", remark->id);
        page_line(page, TONE_PLAIN, " %s", remark->text);
        page_begin_line(page, 6, 6);
        page_line(page, TONE_PLAIN, "%s", remark->advice);
    }
}

void diagnosis_to_page(struct page *page, const struct visit *visit)
{
    const struct diagnosis *diagnosis = &visit->diagnosis;
    size_t count = diagnosis->counts[REMARK_DEPARTURE];

    print_heard(page, visit);
    print_remarks(page, diagnosis, REMARK_ASSUMED, TONE_PLAIN, "Assumed values, to check once");
    print_remarks(page, diagnosis, REMARK_NOTE, TONE_DOUBT, "Notes");
    print_remarks(page, diagnosis, REMARK_DEPARTURE, TONE_BAD, "Departures");
    page_end_line(page);
    if (count == 0)
        page_line(page, TONE_GOOD, "Nothing that was checked departs from what canbatt assumes.");
    else
        page_line(page, TONE_BAD, "%zu departure%s from what canbatt assumes.", count,
                  count == 1 ? "" : "s");
}

static void add_remarks(struct buffer *out, const struct diagnosis *diagnosis,
                        enum remark_kind kind, const char *key)
{
    json_begin_list(out, key);
    for (size_t i = 0; i < diagnosis->count; i++) {
        const struct remark *remark = &diagnosis->remarks[i];

        if (remark->kind != kind)
            continue;
        json_begin(out, NULL);
        json_text(out, "id", remark->id);
        json_text(out, "device", *remark->device ? remark->device : NULL);
        json_text(out, "text", remark->text);
        json_text(out, "advice", remark->advice);
        json_end(out);
    }
    json_end_list(out);
}

void diagnosis_to_json(struct buffer *out, const struct visit *visit)
{
    const struct exam *exam = *visit->source ? visit->exam : NULL;

    json_begin(out, NULL);
    json_flag(out, "ok", visit->diagnosis.counts[REMARK_DEPARTURE] == 0);
    json_text(out, "version", CANBATT_VERSION);
    json_text(out, "source", exam ? visit->source : NULL);
    json_seconds(out, "seconds", exam ? exam->now - exam->start : 0);
    json_count(out, "frames", exam ? exam->survey.frames : 0);
    json_begin(out, "devices");
    for (size_t i = 0; exam && i < exam->table->device_count; i++) {
        const struct device_config *config = exam->devices[i].device->config;

        json_begin(out, config->name);
        json_text(out, "type", config->codec->type);
        if (config->codec->is_battery)
            json_text(out, "address", NULL);
        else
            json_count(out, "address", config->address);
        json_count(out, "frames", exam->devices[i].frames);
        json_end(out);
    }
    json_end(out);
    add_remarks(out, &visit->diagnosis, REMARK_DEPARTURE, "departures");
    add_remarks(out, &visit->diagnosis, REMARK_NOTE, "notes");
    add_remarks(out, &visit->diagnosis, REMARK_ASSUMED, "assumed");
    json_end_line(out);
}
