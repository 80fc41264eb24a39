/* A problem says why something was refused, with a code of the socket protocol and a sentence. */
#pragma once

#include <stdbool.h>

/* Each code with its name in the protocol, so that neither can be added without the other. */
#define EACH_ERROR(X)                                                                              \
    X(ERROR_BAD_REQUEST, "bad_request")                                                            \
    X(ERROR_NOT_FOUND, "not_found")                                                                \
    X(ERROR_DENIED, "denied")                                                                      \
    X(ERROR_READ_ONLY, "read_only")                                                                \
    X(ERROR_UNSUPPORTED, "unsupported")                                                            \
    X(ERROR_INVALID_VALUE, "invalid_value")                                                        \
    X(ERROR_OUT_OF_RANGE, "out_of_range")                                                          \
    X(ERROR_PRECONDITION, "precondition")                                                          \
    X(ERROR_NEEDS_CONFIRMATION, "needs_confirmation")                                              \
    X(ERROR_CROSSTALK, "crosstalk")                                                                \
    X(ERROR_ASSUMED, "assumed")                                                                    \
    X(ERROR_OFFLINE, "offline")                                                                    \
    X(ERROR_LISTEN_ONLY, "listen_only")                                                            \
    X(ERROR_BUS_DOWN, "bus_down")                                                                  \
    X(ERROR_BUSY, "busy")                                                                          \
    X(ERROR_REJECTED, "rejected")                                                                  \
    X(ERROR_UNCONFIRMED, "unconfirmed")                                                            \
    X(ERROR_CANNOT_START, "cannot_start")

#define ERROR_CODE(code, name) code,
enum error { EACH_ERROR(ERROR_CODE) };

struct problem {
    enum error code;
    char message[512]; /* one line, safe to show */
};

const char *error_name(enum error code);

__attribute__((format(printf, 3, 4))) void problem_set(struct problem *problem, enum error code,
                                                       const char *format, ...);

/* Sets the problem and evaluates to false. It is a macro so that the analyser sees the result. */
#define refuse(...) (problem_set(__VA_ARGS__), false)
