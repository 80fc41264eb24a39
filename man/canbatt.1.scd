canbatt(1)

# NAME

canbatt - read and set J1939 battery devices, and work on CAN logs

# SYNOPSIS

*canbatt* [*-s* _SOCKET_] [*--json*] _COMMAND_ [_ARGUMENT_...]

# OPTIONS

These may stand before or after the command.

*-s*, *--socket* _PATH_
	The socket of *canbattd*(8).

*--json*
	Print JSON.

*-h*, *--help*
	List the commands, or give one command's options and examples.

*--version*
	Print the version.

# COMMANDS THAT NEED NO DAEMON

A log is a _FILE_, or standard input for *-* or no argument. Its format is
recognised by content: *candump*(1) with *-L* or as on the screen, Vector ASC,
PEAK TRC, and the CSV of python-can and SavvyCAN. Standard error says how many
lines were skipped and why. A log with no J1939 frame is a failure.

## decode -c CONFIG [--format text|json|csv] [--channel NAME] [FILE|-]

Decodes the messages of the devices in _CONFIG_ as *canbattd*(8) would.

*--format* text|json|csv
	*text*, the default, and *csv* have a line for each value and each fault.
	*json*, also chosen by *--json*, has a line for each message: *time*,
	*device*, *pgn*, *values* and, where they apply, *assumed* and *faults*. A
	value that is unavailable or in error is null, as is the time in a log that
	has none. Stored faults (DM2) come with *"stored":true*.

*--channel* _NAME_
	Read only this channel, named as in the log: can1, or 2. Without it,
	decoding fails at the first line that shows a configured address on a second
	channel.

## discover [-i INTERFACE [-t SECONDS] | [--channel NAME] FILE|-]

Finds the devices on a bus or in a log, and prints a configuration for them. Its
comments give the evidence, the other nodes and any cross-talk warning. It
transmits nothing. With no argument it reads a pipe, or else listens on can0.

If it finds no charger, equalizer or sensor, it lists what it heard on standard
error and exits with 1. *--json* gives *devices*, *possible*, *others*,
*warnings* and *configuration*.

*-i*, *--interface* _INTERFACE_
	Listen on this interface, which must be up, or on *unix:*_PATH_.

*-t*, *--time* _SECONDS_
	Listen for this long, 12 by default. Ctrl-C reports sooner.

*--channel* _NAME_
	Needed if a log has devices on several channels.

## dbc -c CONFIG

Prints the devices in _CONFIG_ as a DBC file, with multiplexing, labels and
units. A signal that is assumed has the attribute *Assumed*, and says so in its
comment. Each identifier holds the device's address and priority 6.

# EXIT STATUS

[[ *0*
:[ done
|  *1*
:  refused or failed
|  *2*
:  wrong usage
|  *3*
:  a value is not current
|  *4*
:  no daemon

# SEE ALSO

*canbattd*(8), *canbatt.yaml*(5), *canbatt-protocol*(7), *canbatt-sim*(1)
