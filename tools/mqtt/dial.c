/* Sets up credentials and TLS, and connects to the broker in a thread. */
#include "tools/mqtt/dial.h"

#include "lib/base/array.h"
#include "lib/base/text.h"
#include "tools/common/timeout.h"
#include "tools/mqtt/topics.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define SESSION_PRESENT 1
#define AUTHORITIES_FOLDER "/etc/ssl/certs"
#define ANSWER_TIMEOUT SECONDS(30)

static void on_answer(struct mosquitto *handle, void *context, int answer, int flags)
{
    struct dial *dial = context;

    (void)handle;
    dial->answer = answer;
    dial->resumed = flags & SESSION_PRESENT;
}

/* Only the log says what was wrong with a certificate. */
static void on_log(struct mosquitto *handle, void *context, int level, const char *text)
{
    struct dial *dial = context;

    (void)handle;
    if (level == MOSQ_LOG_ERR)
        text_append(dial->failure, sizeof dial->failure, "%s; ", text);
}

/* Returns false if libmosquitto is too old to ask OpenSSL for the system's authorities. */
static bool trust_system(struct mosquitto *handle)
{
#if LIBMOSQUITTO_MAJOR >= 2
    return mosquitto_int_option(handle, MOSQ_OPT_TLS_USE_OS_CERTS, 1) == MOSQ_ERR_SUCCESS;
#else
    (void)handle;
    return false;
#endif
}

/* Returns the file in which the system keeps its authorities, or NULL. */
static const char *system_authorities(void)
{
    const char *const files[] = {getenv("SSL_CERT_FILE"), AUTHORITIES_FOLDER "/ca-certificates.crt",
                                 "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"};

    for (size_t i = 0; i < ARRAY_LENGTH(files); i++)
        if (files[i] && access(files[i], R_OK) == 0)
            return files[i];
    return NULL;
}

static int set_tls(const struct dial *dial)
{
    const struct mqtt_options *options = dial->options;
    const char *file = options->ca_file;
    const char *folder = NULL;

    if (!file && trust_system(dial->handle)) {
        if (!options->cert_file)
            return MOSQ_ERR_SUCCESS;
        /* libmosquitto takes a client certificate only along with a place to find authorities. */
        folder = AUTHORITIES_FOLDER;
    } else if (!file) {
        file = system_authorities();
        folder = getenv("SSL_CERT_DIR");
        folder = folder ? folder : AUTHORITIES_FOLDER;
    }
    return mosquitto_tls_set(dial->handle, file, folder, options->cert_file, options->key_file,
                             NULL);
}

static int configure(const struct dial *dial)
{
    const struct mqtt_options *options = dial->options;
    char topic[TOPIC_ROOT_SIZE + sizeof TOPIC_STATUS];

    mosquitto_connect_with_flags_callback_set(dial->handle, on_answer);
    mosquitto_log_callback_set(dial->handle, on_log);
    snprintf(topic, sizeof topic, "%s/" TOPIC_STATUS, options->root);
    int error = mosquitto_will_set(dial->handle, topic, (int)strlen(STATUS_OFFLINE), STATUS_OFFLINE,
                                   1, options->retain);
    if (!error && *options->user)
        error = mosquitto_username_pw_set(dial->handle, options->user,
                                          *options->password ? options->password : NULL);
    if (!error && options->tls)
        error = set_tls(dial);
    return error;
}

/* Returns NULL once connected, or else why it failed. */
static const char *attempt(struct dial *dial)
{
    bool clean_session = !mqtt_options_keep_session(dial->options);

    dial->handle = mosquitto_new(dial->options->client_id, clean_session, dial);
    int error = dial->handle ? configure(dial) : MOSQ_ERR_NOMEM;
    if (!error)
        error = mosquitto_connect(dial->handle, dial->options->host, dial->options->port,
                                  dial->options->keepalive);
    for (usec deadline = clock_now() + ANSWER_TIMEOUT; !error && dial->answer < 0;) {
        if (clock_now() > deadline)
            return "it did not answer in time";
        error = mosquitto_loop(dial->handle, 1000, 1);
        /* After some failures of a TLS handshake, the loop returns at once and reports nothing. */
        if (!error && dial->answer < 0)
            sleep_for(MILLISECONDS(20));
    }
    dial->refused = dial->answer > 0 || error == MOSQ_ERR_TLS || *dial->failure;
    dial->hung_up = error == MOSQ_ERR_CONN_LOST && !dial->refused;
    if (dial->answer > 0)
        return mosquitto_connack_string(dial->answer);
    return error ? mosquitto_strerror(error) : NULL;
}

static void *run(void *context)
{
    struct dial *dial = context;
    const char *failure = attempt(dial);

    if (failure) {
        text_append(dial->failure, sizeof dial->failure, "%s", failure);
        mosquitto_destroy(dial->handle);
        dial->handle = NULL;
    } else {
        mosquitto_connect_with_flags_callback_set(dial->handle, NULL);
        mosquitto_log_callback_set(dial->handle, NULL);
    }
    eventfd_write(dial->done_fd, 1);
    return NULL;
}

bool dial_start(struct dial *dial)
{
    dial->answer = -1;
    dial->resumed = dial->refused = dial->hung_up = false;
    dial->failure[0] = '\0';
    int error = pthread_create(&dial->thread, NULL, run, dial);
    if (error)
        text_append(dial->failure, sizeof dial->failure, "%s", strerror(error));
    return !error;
}

struct mosquitto *dial_finish(struct dial *dial)
{
    eventfd_t count = 0;

    eventfd_read(dial->done_fd, &count);
    pthread_join(dial->thread, NULL);
    return dial->handle;
}
