#include "daemon/announce.h"

#include <stdarg.h>
#include <stdio.h>

__attribute__((format(printf, 3, 0))) static void
write_entry(struct daemon *daemon, const struct entry *entry, const char *format, va_list arguments)
{
    char message[2048];

    vsnprintf(message, sizeof message, format, arguments);
    journal_write(&daemon->journal, daemon->now, entry, message);
}

void announce_entry(struct daemon *daemon, const struct entry *entry, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    write_entry(daemon, entry, format, arguments);
    va_end(arguments);
}

void announce(struct daemon *daemon, enum topic topic, int priority, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    write_entry(daemon, &(struct entry){.topic = topic, .priority = priority}, format, arguments);
    va_end(arguments);
}

#define ABOUT(of) .device = (of)->config->name, .device_slot = 1 + (of)->index

static void announce_alarm(struct daemon *daemon, const struct device *device,
                           const struct value *value)
{
    const char *state = value->raised ? "on" : "off";

    announce_entry(
        daemon,
        &(struct entry){.topic = TOPIC_ALARM,
                        .priority = value->raised ? LOG_WARNING : LOG_NOTICE,
                        ABOUT(device),
                        .fields = {{"CANBATT_SIGNAL", value->signal->name},
                                   {"CANBATT_STATE", state},
                                   {"CANBATT_ASSUMED", value->signal->assumed ? "yes" : NULL}}},
        "%s is %s%s%s%s", value->name, state, value->signal->assumed ? " (assumed)" : "",
        value->raised ? ": " : "", value->raised ? value->signal->help : "");
}

static void announce_fault(struct daemon *daemon, const struct device *device,
                           const struct fault *fault, bool raised)
{
    const char *state = raised ? "active" : "cleared";
    struct decimal_text spn = decimal_text(UNITS(fault_spn(fault)));
    struct decimal_text fmi = decimal_text(UNITS(fault_fmi(fault)));
    char text[FAULT_TEXT_SIZE];

    device_fault_text(device, fault, text);
    announce_entry(daemon,
                   &(struct entry){.topic = TOPIC_FAULT,
                                   .priority = raised ? LOG_WARNING : LOG_NOTICE,
                                   ABOUT(device),
                                   .fields = {{"CANBATT_SPN", spn.text},
                                              {"CANBATT_FMI", fmi.text},
                                              {"CANBATT_STATE", state}}},
                   "%s: fault %s/%s %s: %s", device->config->name, spn.text, fmi.text, state, text);
}

void announce_event(struct daemon *daemon, const struct event *event)
{
    const struct device *device = event->device;
    const char *name = device->config->name;
    struct entry entry = {.topic = TOPIC_DEVICE_NOTICE, .priority = LOG_WARNING, ABOUT(device)};

    switch (event->kind) {
    case EVENT_ONLINE:
        entry.topic = TOPIC_DEVICE_ONLINE;
        entry.priority = LOG_INFO;
        announce_entry(daemon, &entry, "%s is online, at 0x%02X", name, device->live.address);
        status_changed(daemon);
        break;
    case EVENT_OFFLINE:
        entry.topic = TOPIC_DEVICE_OFFLINE;
        announce_entry(daemon, &entry, "%s is offline", name);
        status_changed(daemon);
        break;
    case EVENT_MOVED:
        if (device->live.address == ADDRESS_NULL)
            announce_entry(daemon, &entry, "%s has no address", name);
        else
            announce_entry(daemon, &entry, "%s has moved to 0x%02X", name, device->live.address);
        break;
    case EVENT_NOTICE:
        announce_entry(daemon, &entry, "%s: %s", name, event->text);
        break;
    case EVENT_ALARM:
        announce_alarm(daemon, device, event->value);
        break;
    case EVENT_FAULT_RAISED:
    case EVENT_FAULT_CLEARED:
        announce_fault(daemon, device, event->fault, event->kind == EVENT_FAULT_RAISED);
        break;
    default:
        break;
    }
}
