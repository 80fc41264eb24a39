/* libmosquitto, loaded on demand: with OpenSSL, it costs more than the whole of a `canbatt get`. */
#pragma once

#include <mosquitto.h>

/* clang-format off */
#define LIBRARY_FUNCTIONS(X) \
    X(lib_init) X(new) X(destroy) X(strerror) X(connack_string) \
    X(user_data_set) X(int_option) X(will_set) X(username_pw_set) X(tls_set) \
    X(connect) X(disconnect) X(socket) X(want_write) X(loop) \
    X(publish) X(subscribe) X(unsubscribe) \
    X(connect_callback_set) X(publish_callback_set) X(subscribe_callback_set) \
    X(unsubscribe_callback_set) X(message_callback_set) X(log_callback_set)
/* clang-format on */

/* mosquitto_connect is library.connect, and so on. */
struct library {
/* NOLINTNEXTLINE(bugprone-macro-parentheses): a member's name */
#define MEMBER(name) __typeof__(mosquitto_##name) *name;
    LIBRARY_FUNCTIONS(MEMBER)
#undef MEMBER
};

/* False after complaining. It stays loaded. */
bool library_load(struct library *library);
