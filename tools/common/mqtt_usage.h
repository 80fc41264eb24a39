/* Describes the bridge's command line, for the --help of both canbatt and canbatt-mqtt. */
#pragma once

#define refuse_option(...) (complain_of_usage("mqtt", __VA_ARGS__), false)

#define MQTT_USAGE                                                                                 \
    .name = "mqtt", .usage = "[OPTION...]",                                                        \
    .summary = "Publish values, alarms and faults to an MQTT broker",                              \
    .help = "  --host HOST         the broker (localhost)\n"                                       \
            "  --port PORT         1883, or 8883 with TLS\n"                                       \
            "  --tls               use TLS, and trust the system's authorities\n"                  \
            "  --ca-file FILE      use TLS, and trust only these\n"                                \
            "  --cert-file FILE    use TLS, with this client certificate\n"                        \
            "  --key-file FILE     its key, unencrypted\n"                                         \
            "  --credentials FILE  two lines: the user name and the password\n"                    \
            "  --prefix TOPIC      topics start with PREFIX/VEHICLE/ (canbatt)\n"                  \
            "  --vehicle NAME      unique in the fleet (the host name)\n"                          \
            "  --client-id ID      canbatt-VEHICLE\n"                                              \
            "  --no-retain         for a broker that allows no retained messages\n"                \
            "  --interval SECONDS  the least between two values of one signal (10)\n"              \
            "  --queue EVENTS      how many to keep while the broker is away (1000)\n"             \
            "  --queue-file FILE   keep them over a power cut too\n"                               \
            "  --signals PATTERN   publish only these, and the alarms; @main: main readings\n"     \
            "  --deadband AMOUNT   hold back smaller changes of that unit, as in 0.1V\n"           \
            "  --per-hour COUNT    how often a signal that keeps changing is published\n"          \
            "  --max-age SECONDS   publish all this often, and only changes on reconnecting\n"     \
            "  --keepalive SECONDS how long the connection may be silent (30)\n"                   \
            "  --low-data          for a cellular link: --signals @main --deadband 0.2V\n"         \
            "                      --deadband 2A --deadband 2degC --deadband 2%\n"                 \
            "                      --per-hour 4 --max-age 10800 --keepalive 300\n"                 \
            "\nIt runs until it is stopped, and takes no commands from the broker.\n"              \
            "\nExamples:\n"                                                                        \
            "  canbatt mqtt --vehicle coach17 --interval 1\n"                                      \
            "  canbatt mqtt --low-data --deadband 0.1V --queue-file mqtt.queue\n"                  \
            "  canbatt mqtt --host mqtt.example.org --tls --credentials mqtt.credentials\n",       \
    .no_json = true
