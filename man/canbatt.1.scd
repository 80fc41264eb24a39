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
