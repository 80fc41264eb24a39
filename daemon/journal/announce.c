/* Writes the journal entries about findings, devices, their settings and our address. */
#include "daemon/journal/announce.h"

#include "lib/base/text.h"
#include "lib/health/wording.h"
#include "lib/state/alarms.h"

/* The catalog shows this field, and would show its name if it were left out. */
#define NO_ADVICE "none"
#define ABOUT(of) .device = (of)->config->name, .device_slot = 1 + (of)->index

static enum entry_kind kind_of(const struct finding *finding)
{
    switch (finding->kind) {
    case FINDING_ALARM:
        return ENTRY_ALARM;
    case FINDING_FAULT:
        return ENTRY_FAULT;
    case FINDING_OFFLINE:
        return ENTRY_DEVICE_OFFLINE;
    case FINDING_BUS:
        return finding->trouble == TROUBLE_STALLED            ? ENTRY_STALLED
               : finding->trouble == TROUBLE_ADDRESS_CONFLICT ? ENTRY_ADDRESS
                                                              : ENTRY_HEALTH;
    case FINDING_UNKNOWN:
        break;
    }
    return ENTRY_HEALTH;
}

static bool is_active(enum finding_change change)
{
    return change == FINDING_RAISED || change == FINDING_DUE_AGAIN;
}

static const char *state_of(const struct finding *finding, enum finding_change change)
{
    if (change == FINDING_WITHDRAWN)
        return "withdrawn";
    if (finding->kind == FINDING_ALARM)
        return is_active(change) ? "on" : "off";
    return is_active(change) ? "active" : "cleared";
}

/* Writes what happened, without the readings. */
static void headline(char *out, size_t size, const struct health *health,
                     const struct finding *finding, enum finding_change change)
{
    const char *state = state_of(finding, change);
    char text[FAULT_TEXT_SIZE];

    if (change == FINDING_WITHDRAWN) {
        text_append(out, size, "%s is no longer a finding, since the configuration has changed",
                    finding->id);
    } else if (change == FINDING_DUE_AGAIN) {
        text_append(out, size, "%s is no longer acknowledged: %s", finding->id,
                    finding_text(health, finding).text);
    } else if (finding->kind == FINDING_FAULT && finding->device) {
        device_fault_text(finding->device, &finding->fault, text);
        text_append(out, size, "%s: fault %u/%u %s: %s", finding->device->config->name,
                    fault_spn(&finding->fault), fault_fmi(&finding->fault), state, text);
    } else if (change == FINDING_CLEARED) {
        text_append(out, size, "%s is %s", finding->id, state);
    } else if (finding->kind == FINDING_ALARM) {
        text_append(out, size, "%s is on: %s", finding->id, finding_text(health, finding).text);
    } else {
        text_append(out, size, "%s", finding_text(health, finding).text);
    }
}

void announce_finding(struct journal *journal, const struct health *health,
                      const struct finding *finding, enum finding_change change)
{
    const struct device *device = finding->device;
    const struct signal *signal = finding->value ? finding->value->signal : NULL;
    bool raised = is_active(change);
    bool fault = finding->kind == FINDING_FAULT;
    struct wording readings = device ? device_readings(device) : (struct wording){""};
    struct wording advice = raised ? finding_advice(finding) : (struct wording){NO_ADVICE};
    struct decimal_text spn = decimal_text(UNITS(fault_spn(&finding->fault)));
    struct decimal_text fmi = decimal_text(UNITS(fault_fmi(&finding->fault)));
    char message[2 * sizeof readings] = "";

    /* announce_online has logged the device's return, and a trouble code that explains a lamp has
     * an entry of its own. */
    if ((finding->kind == FINDING_OFFLINE && change == FINDING_CLEARED) ||
        change == FINDING_EXPLAINED)
        return;
    headline(message, sizeof message, health, finding, change);
    /* A device's own flag or fault can come a moment ahead of the readings that explain it. */
    bool by_rule = signal && alarms_rule(device, finding->value);
    if (*readings.text && (fault || signal))
        text_append(message, sizeof message, "; %s %s",
                    by_rule ? "last readings:" : "until then the readings were", readings.text);
    journal_write(
        journal,
        &(struct entry){.kind = change == FINDING_WITHDRAWN ? ENTRY_HEALTH : kind_of(finding),
                        .priority = raised ? LOG_WARNING : LOG_NOTICE,
                        .critical = raised && finding->level == LEVEL_CRITICAL,
                        .device = device ? device->config->name : NULL,
                        .device_slot = device ? 1 + device->index : 0,
                        .fields = {{"CANBATT_FINDING", finding->id},
                                   {"CANBATT_LEVEL", level_name(finding->level)},
                                   {"CANBATT_STATE", state_of(finding, change)},
                                   {"CANBATT_ADVICE", advice.text},
                                   {"CANBATT_READINGS", readings.text},
                                   {"CANBATT_FOLLOWS", finding->follows},
                                   {"CANBATT_SIGNAL", signal ? signal->name : NULL},
                                   {"CANBATT_ASSUMED", signal && signal->assumed ? "yes" : NULL},
                                   {"CANBATT_SPN", fault ? spn.text : NULL},
                                   {"CANBATT_FMI", fault ? fmi.text : NULL}}},
        "%s", message);
}

static void announce_sleep(struct journal *journal, const struct device *device)
{
    struct wording readings = device_readings(device);

    journal_write(journal,
                  &(struct entry){.kind = ENTRY_DEVICE_OFFLINE,
                                  .priority = LOG_INFO,
                                  ABOUT(device),
                                  .fields = {{"CANBATT_STATE", "asleep"},
                                             {"CANBATT_ADVICE", NO_ADVICE},
                                             {"CANBATT_READINGS", readings.text}}},
                  "%s is asleep%s%s", device->config->name,
                  *readings.text ? "; its last readings were " : "", readings.text);
}

static void announce_setting(struct journal *journal, const struct event *event)
{
    const struct value *value = event->value;
    struct value_text before = number_text(value->signal, event->before);
    struct value_text after = value_text(value);

    journal_write(journal,
                  &(struct entry){.kind = ENTRY_SETTING,
                                  .priority = LOG_NOTICE,
                                  ABOUT(event->device),
                                  .fields = {{"CANBATT_SIGNAL", value->signal->name},
                                             {"CANBATT_OLD", before.text},
                                             {"CANBATT_NEW", after.text}}},
                  "%s has changed from %s to %s, without a write of ours", value->name, before.text,
                  after.text);
}

/* The verdict has yet to clear the finding `offline`. This entry also stands for that. */
static void announce_online(struct journal *journal, const struct health *health,
                            const struct device *device)
{
    struct entry entry = {.kind = ENTRY_DEVICE_ONLINE, .priority = LOG_INFO, ABOUT(device)};

    for (size_t i = 0; i < health->count; i++) {
        const struct finding *ended = &health->findings[i];

        /* The journal is not told of a provisional finding. */
        if (ended->kind != FINDING_OFFLINE || ended->device != device || ended->provisional)
            continue;
        entry.fields[0] = (struct entry_field){"CANBATT_FINDING", ended->id};
        entry.fields[1] = (struct entry_field){"CANBATT_LEVEL", level_name(ended->level)};
        entry.fields[2] = (struct entry_field){"CANBATT_STATE", state_of(ended, FINDING_CLEARED)};
    }
    journal_write(journal, &entry, "%s is online, at 0x%02X", device->config->name,
                  device->live.address);
}

void announce_event(struct journal *journal, const struct health *health, const struct event *event)
{
    const struct device *device = event->device;
    const char *name = device->config->name;
    struct entry entry = {.kind = ENTRY_DEVICE_NOTICE, .priority = LOG_WARNING, ABOUT(device)};

    /* A battery comes and goes with the device that measures it. */
    if (device->codec->is_battery)
        return;
    if (event->kind == EVENT_ONLINE)
        announce_online(journal, health, device);
    else if (event->kind == EVENT_OFFLINE && device->config->sleeps)
        announce_sleep(journal, device);
    else if (event->kind == EVENT_MOVED && device->live.address == ADDRESS_NULL)
        journal_write(journal, &entry, "%s has no address", name);
    else if (event->kind == EVENT_MOVED)
        journal_write(journal, &entry, "%s has moved to 0x%02X", name, device->live.address);
    else if (event->kind == EVENT_NOTICE)
        journal_write(journal, &entry, "%s: %s", name, event->text);
    else if (event->kind == EVENT_SETTING)
        announce_setting(journal, event);
}

void announce_node(struct journal *journal, struct announced *said, const struct node *node)
{
    const struct address_claim *claim = &node->claim;

    if (claim->was_lost && !said->lost)
        journal_say(journal, ENTRY_ADDRESS, LOG_ERR,
                    "another node holds 0x%02X, so we cannot claim an address and only listen; %s",
                    claim->address,
                    claim->fixed ? "choose another bus.address" : "no other is free");
    if (claim->state == CLAIM_HELD && (!said->held || said->address != claim->address)) {
        journal_say(journal, ENTRY_ADDRESS, LOG_INFO, "we hold address 0x%02X", claim->address);
        said->address = claim->address;
        said->held = true;
    }
    said->lost = claim->was_lost;
    said->held &= !said->lost;
}
