canbatt-discover(1)

# NAME

canbatt-discover - find the batteries and devices on a bus or in a log

# SYNOPSIS

*canbatt discover* [*-o* _FILE_] [*-i* _INTERFACE_ [*-t* _SECONDS_]]

*canbatt discover* [*-o* _FILE_] [*--channel* _NAME_] _LOG_|*-*

# DESCRIPTION

*canbatt discover* prints a configuration for the batteries and devices that it
hears. Its comments give the evidence, the other nodes and any cross-talk warning.
With no argument it reads a pipe, or else listens on can0. _LOG_ is in any format of
*canbatt-logs*(7).

It needs no daemon. It sends no frame, but the controller still acknowledges frames
unless the link is listen-only.

# OPTIONS

*-o*, *--output* _FILE_
	Write the configuration to _FILE_, whole or not at all, and only if a device is
	found. An earlier _FILE_ is kept as _FILE_.~1~, or under the next free number.

*-i*, *--interface* _INTERFACE_
	Listen on this interface, which must be up, or on *unix:*_PATH_.

*-t*, *--time* _SECONDS_
	Listen for this long, 12 by default. Ctrl-C reports sooner.

*--channel* _NAME_
	Each channel of a log is judged separately, and this is needed only if several
	have devices. One with a charger, an equalizer or a sensor is preferred to those
	with only ECUs.

*--json*
	Print *batteries*, *devices*, *possible*, *others*, *warnings* and
	*configuration*. A battery has *name*, *nominal*, *voltage*, *current* and
	*engine*. An ECU that a battery needs is among the *devices*.

# THE EVIDENCE FOR A DEVICE

Trucks send on the same proprietary PGNs as these devices, so a PGN alone identifies
nothing. A message counts if four in five of its frames from one address decode to
values that the device could give.

*canbatt-devices*(7) gives the messages that each type must send.

A device with only part of its evidence is commented out, with a note of what is
missing. So is every other node that no battery needs. Such a node is of type
*j1939-power* if it sends a valid value of one of that type's signals, and otherwise
*j1939*. A node that only sends requests, such as canbattd itself, is named in a
comment and is not offered as a device.

# THE BATTERIES

*starter*
	It is written if an equalizer or an ECU sends a voltage, and they are all taken to
	measure this one battery. Its *voltage* is an equalizer's, or else an ECU's SPN 168,
	158 or 167, in that order. An ECU that agrees with the engine on 12 or 24 V comes
	first, and then one that sends regularly. An Adel replaces the ECU if it read the
	same voltage while the engine ran, since it also sees the night.

*charger_battery*
	It has an Adel's voltage. It is written if that battery has another nominal voltage
	than *starter*, or mostly differs from it by more than 6 %, or if there is no
	*starter*.

*aux_battery*
	It has an Axiomatic's battery voltage, whose scale is assumed, and is written if
	that is sent.

*second_battery*
	It has an ECU's SPN 444, and is written if that differs from *starter* in the same
	way as for *charger_battery*.

*nominal* is 24 if at least a quarter of the readings are 18 V or more, and otherwise
12. Readings under 6 V do not count, and a voltage that is mostly 36 V or more gives
no battery.

Only *starter* gets a *current*, which is an 80-series' or an ECU's, and an *engine*,
which is the lowest address that sends engine speed. An Adel is offered as its
battery's *charger* in a comment.

# WHAT TO CHECK IN THE RESULT

The batteries
	Change them if two batteries were joined, or the wrong voltage was chosen.

*charger*, commented out
	Uncomment it if the vehicle should be on charge whenever it is parked.

*bitrate*, and *mode: listen* if the link was listen-only
	Remove the first if something else brings the link up. Remove the second to have
	writes, and the values that devices send only on request.

*sleeps: true*
	An ECU gets it, and so does an Adel, whose *cannot_charge* is also ignored. An
	Axiomatic gets it with *awake_with*, if there is an *engine*. Remove it from a device
	that always has power, and give it to any other that is behind a switch.

*other_faults: ignore* for an ECU
	Remove it to have all of that ECU's trouble codes in the verdict.

*for: 15* for an equalizer's *under_voltage*
	The dip of an engine start raises that flag. Raise the time if starts take longer.

# EXIT STATUS

0 done, 1 failed, 2 wrong usage. It is a failure to find no charger, equalizer or
sensor, and no ECU with a voltage. Standard error then lists what was heard.

# EXAMPLES

```
sudo canbatt discover -i can0 -o /etc/canbatt/canbatt.yaml
canbatt discover trip.asc > coach.yaml
```

# SEE ALSO

*canbatt*(1), *canbatt-doctor*(1), *canbatt.yaml*(5), *canbatt-logs*(7),
*canbatt-devices*(7)
