/* Names the error codes, and fills in a problem. */
#include "lib/base/problem.h"

#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>

#define ERROR_NAME(code, name) name,

const char *error_name(enum error code)
{
    static const char *const names[] = {EACH_ERROR(ERROR_NAME)};

    return names[code];
}

void problem_set(struct problem *problem, enum error code, const char *format, ...)
{
    char text[sizeof problem->message];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    problem->code = code;
    text_clean(problem->message, sizeof problem->message, text, strlen(text));
}
