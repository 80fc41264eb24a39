/* Keeps the list of remarks. */
#include "tools/lib/doctor/diagnosis.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

struct remark *diagnosis_add(struct diagnosis *diagnosis, enum remark_kind kind, const char *device,
                             const char *check, const char *format, ...)
{
    struct remark *remarks = realloc(diagnosis->remarks, (diagnosis->count + 1) * sizeof *remarks);
    struct remark *remark = remarks ? &remarks[diagnosis->count++] : &diagnosis->spare;
    va_list arguments;

    diagnosis->remarks = remarks ? remarks : diagnosis->remarks;
    diagnosis->failed |= !remarks;
    *remark = (struct remark){.kind = kind};
    diagnosis->counts[kind]++;
    snprintf(remark->device, sizeof remark->device, "%s", device ? device : "");
    snprintf(remark->id, sizeof remark->id, "%s%s%s", device ? device : "", device ? "." : "",
             check);
    va_start(arguments, format);
    vsnprintf(remark->text, sizeof remark->text, format, arguments);
    va_end(arguments);
    return remark;
}

void remark_advise(struct remark *remark, const char *format, ...)
{
    size_t length = strlen(remark->advice);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(remark->advice + length, sizeof remark->advice - length, format, arguments);
    va_end(arguments);
}

void diagnosis_free(struct diagnosis *diagnosis)
{
    free(diagnosis->remarks);
    *diagnosis = (struct diagnosis){0};
}

struct decimal_text seconds_rounded(usec time)
{
    usec step = time < SECONDS(1) ? MILLISECONDS(10) : MILLISECONDS(100);

    return decimal_text(earliest((time + step / 2) / step * step, DECIMAL_MAX / 1000) * 1000);
}
