/* Builds the full list of a type's signals, and looks things up in a codec's tables. */
#include "lib/model/codec.h"

#include <fnmatch.h>

#define LAMP(at) .origin = ORIGIN_LAMP, .kind = KIND_BOOL, .pgn = PGN_DM1, .bit = (at), .bits = 2
#define IDENTITY .origin = ORIGIN_IDENTITY, .kind = KIND_TEXT

static const struct signal lamps[LAMP_COUNT + 1] = {
    /* J1939 calls its 2 a "short MIL". */
    {.name = "lamp.mil", LAMP(6), .two_is_on = true, .help = "Malfunction indicator lamp"},
    {.name = "lamp.red", LAMP(4), .help = "Red stop lamp"},
    {.name = "lamp.amber", LAMP(2), .help = "Amber warning lamp"},
    {.name = "lamp.protect", LAMP(0), .help = "Protect lamp"},
};

#define WITHOUT_CODE                                                                               \
    "Read the device's faults with its maker's tool, as no trouble code explains the lamp."

static const struct alarm lamp_alarms[] = {
    {.name = "lamp.mil",
     .level = LEVEL_WARNING,
     .text = "The malfunction indicator lamp is on",
     .advice = "The device reports a fault that bears on emissions. " WITHOUT_CODE},
    {.name = "lamp.red",
     .level = LEVEL_CRITICAL,
     .text = "The red stop lamp is on",
     .advice = "The device reports a fault that is grave enough to stop the vehicle. Stop where it "
               "is safe, and read its faults with canbatt faults or its maker's tool."},
    {.name = "lamp.amber",
     .level = LEVEL_WARNING,
     .text = "The amber warning lamp is on",
     .advice = "The device reports a fault that can wait until the trip ends. " WITHOUT_CODE},
    {.name = "lamp.protect",
     .level = LEVEL_WARNING,
     .text = "The protect lamp is on",
     .advice =
         "The device reports a temperature, a pressure or a level out of range. " WITHOUT_CODE},
    {0},
};

/* In the order of IDENTITY_MAKE and the rest. */
static const struct signal identity[] = {
    {.name = "device.make", IDENTITY, .pgn = PGN_COMPONENT_ID, .help = "Maker's code"},
    {.name = "device.model", IDENTITY, .pgn = PGN_COMPONENT_ID, .help = "Model"},
    {.name = "device.serial", IDENTITY, .pgn = PGN_COMPONENT_ID, .help = "Serial number"},
    {.name = "device.software", IDENTITY, .pgn = PGN_SOFTWARE_ID, .help = "Software version"},
    {0},
};

static size_t add_rows(struct signal *out, size_t count, const struct signal *row, bool assumed)
{
    for (; row->name; row++, count++)
        if (out) {
            out[count] = *row;
            out[count].assumed |= assumed;
            signal_complete(&out[count]);
        }
    return count;
}

const struct signal *codec_row(const struct codec *codec, const char *name)
{
    for (const struct signal_group *group = codec->groups; group->signals; group++)
        for (const struct signal *row = group->signals; row->name; row++)
            if (strcmp(row->name, name) == 0)
                return row;
    return NULL;
}

size_t codec_signals(const struct codec *codec, bool has_dm1, struct signal *out)
{
    size_t count = 0;

    for (const struct signal_group *group = codec->groups; group->signals; group++)
        count = add_rows(out, count, group->signals, group->assumed);
    for (const struct setting *setting = codec->settings; setting && setting->name; setting++) {
        const struct signal row[2] = {{.name = setting->name,
                                       .help = setting->help,
                                       .unit = setting->unit,
                                       .scale = setting->scale,
                                       .origin = ORIGIN_WRITTEN}};

        if (!codec_row(codec, setting->name))
            count = add_rows(out, count, row, false);
    }
    if (has_dm1)
        count = add_rows(out, count, lamps, false);
    if (has_dm1 && out)
        out[count - LAMP_COUNT + LAMP_AMBER].two_is_on = codec->lamp_2_is_on;
    if (codec->has_component_id || codec->has_software_id)
        count = add_rows(out, count, identity, false);
    return count;
}

static const struct alarm *find_alarm(const struct alarm *list, const char *name)
{
    for (; list->name; list++)
        if (strcmp(list->name, name) == 0)
            return list;
    return NULL;
}

const struct alarm *codec_alarm(const struct codec *codec, const char *name)
{
    const struct alarm *alarm = find_alarm(lamp_alarms, name);

    for (const struct alarm *const *list = codec->alarms; *list && !alarm; list++)
        alarm = find_alarm(*list, name);
    return alarm;
}

const struct setting *codec_setting(const struct codec *codec, const char *name)
{
    for (const struct setting *setting = codec->settings; setting && setting->name; setting++)
        if (strcmp(setting->name, name) == 0)
            return setting;
    return NULL;
}

const char *codec_refusal(const struct codec *codec, const char *name)
{
    for (const struct refusal *refusal = codec->refusals; refusal && refusal->pattern; refusal++)
        if (fnmatch(refusal->pattern, name, 0) == 0)
            return refusal->reason;
    return NULL;
}

bool codec_would_act(const struct codec *codec, uint8_t address, const struct can_frame *frame,
                     struct effect *effect)
{
    struct message message;

    *effect = (struct effect){0};
    return codec->would_act && message_from_frame(&message, frame) &&
           codec->would_act(address, &message, effect);
}

bool codec_is_refresh(const struct codec *codec, uint8_t address, const struct can_frame *frame)
{
    if (!codec->refresh)
        return false;
    struct can_frame refresh = codec->refresh(address);

    frame_set_source(&refresh, (uint8_t)frame->can_id);
    return frame_equal(&refresh, frame);
}

const struct fault_text *fault_text_find(const struct fault_text *texts, uint32_t spn, unsigned fmi)
{
    const struct fault_text *general = NULL;

    for (; texts && texts->spn; texts++) {
        if (texts->spn == spn && texts->fmi == fmi)
            return texts;
        if (texts->spn == spn && texts->fmi == ANY_FMI)
            general = texts;
    }
    return general;
}
