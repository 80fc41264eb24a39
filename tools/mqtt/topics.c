/* Names the topics of devices and signals. */
#include "tools/mqtt/topics.h"

#include "lib/base/text.h"

#include <stdio.h>
#include <string.h>

/* The configuration admits no '/', '+' or '#' in the name of a device or a signal. */

struct topic_name topic_of_device(const char *device, const char *rest)
{
    struct topic_name topic;

    snprintf(topic.text, sizeof topic.text, TOPIC_DEVICES "%s%s", device, rest);
    return topic;
}

struct topic_name topic_of_signal(const char *name)
{
    static const char middle[] = "/signals/";
    struct topic_name topic;
    /* This is done for each change, and snprintf would be much of the cost. */
    size_t length = strnlen(name, sizeof topic.text - sizeof TOPIC_DEVICES - sizeof middle);
    const char *dot = memchr(name, '.', length);
    size_t device = dot ? (size_t)(dot - name) : length;
    size_t signal = dot ? device + 1 : length;
    char *end = stpcpy(mempcpy(stpcpy(topic.text, TOPIC_DEVICES), name, device), middle);

    *(char *)mempcpy(end, name + signal, length - signal) = '\0';
    return topic;
}

bool topic_is_of_device(const char *name)
{
    size_t length = strlen(name);

    return text_starts_with(name, TOPIC_DEVICES) && length < sizeof(struct topic_name) &&
           !strpbrk(name, " +#") && text_is_safe(name, length);
}
