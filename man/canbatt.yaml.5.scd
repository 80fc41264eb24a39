canbatt.yaml(5)

# NAME

canbatt.yaml - the configuration of canbattd

# DESCRIPTION

One YAML document, in UTF-8 or UTF-16, by default _/etc/canbatt/canbatt.yaml_.
Only *devices* is required. A key that is unknown or given twice is an error.
Whole numbers are decimal, or hex after *0x*; a leading zero is an error. Quotes
around a value change nothing, nor does the letter case of a type or a mode.
Aliases work, and merge keys do not. *canbattd --check* checks the file, and
*canbatt discover* writes one. The example _example.yaml_ has every kind of key.

```
bus:
  interface: can0
  bitrate: 250k
devices:
  charger: {type: adel, address: 0xBF}
  equalizer: {type: vanner80}
```

# KEYS

*bus.interface*
	A CAN interface, by default *can0*. Or *unix:*_PATH_: a SOCK_SEQPACKET socket
	on which *canbatt-sim*(1) or a test listens, each packet being one 16-byte
	_struct can_frame_.

*bus.bitrate*
	From 10k to 1M, written as 250000 or 250k. With it, the daemon sets the rate
	and brings the link up whenever it is down, which takes CAP_NET_ADMIN. A link
	that is up is touched only if it stays bus-off. If it is not as configured,
	the journal says so.

*bus.restart_ms*
	With *bitrate*: how long after bus-off the controller restarts, by default 100.
	If it is still off a second later, the daemon restarts the link. With 0, a
	link that is bus-off stays so.

*bus.mode*
	*active*, the default, or *listen*: transmit nothing, and bring the link up
	listen-only. Values that a device sends only on change or on request then stay
	unknown until it sends them.

*bus.address*
	Our address, which we then never move from. Without the key we claim 251 and,
	on losing it, move to a free one in 128-247. 216 belongs to the vehicle's
	controller, and is given up whenever another node is heard there. A lost
	address is tried again after five minutes' silence from it, and on a reload.

*socket.path*
	By default _/run/canbatt/canbatt.sock_. It is not used if systemd passes a
	socket. An instance has its own defaults for this and *state_dir*; see
	*canbattd*(8).

*socket.write_group*
	The name or number of the group that may write, by default *canbatt*.

*state_dir*
	Where the memory and the *written* values are kept, by default
	_/var/lib/canbatt_. Two daemons cannot share it.

*devices*
	A name for each device, of up to 32 letters, digits, - and \_, with the keys
	below.

# DEVICES

*type*
	One of the types in *canbatt-devices*(7), such as *adel* or *vanner80*; or
	*battery*, which has the keys under BATTERIES in place of these.

*address*
	0-253. It must be given unless the type has a default, such as 0x1E for the
	equalizers and 0x1A for *axiomatic*. A *vanner-sensor* is at 16-23.

*j1939_name*
	For *axiomatic*: the 64-bit NAME to follow, as *canbatt status --json* shows
	it. Without it, the first such charger to claim *address* is followed.

*allow_assumed_writes*
	*true* allows the writes whose layout is in no manual that we have.

*faults*
	A list of this device's trouble codes, each with *spn* and at least one of
	*text*, *advice* and *level*. One without *fmi* is for every FMI that has no
	entry of its own. These are as for an alarm, but the default
	level is *critical*. The list also has DM1 decoded for a type whose manual does
	not mention it.

*other_faults*
	*ignore*, *warning* or, by default, *critical*: the level of the trouble codes
	that are not electrical and have no entry, and of the lamps that they light.

*sleeps*
	*true* for a device that is on the ignition or on shore power. Its silence is
	then no finding. If every device sleeps or is absent, the daemon sends nothing
	until it hears the bus.

*awake_with*
	With *sleeps*: the name of another device. Once that one has been heard for
	15 s, this one's silence is a failure after all.

*optional*
	*true* for a device that only some vehicles have. Until this box has heard it,
	it is absent: its silence is no finding, and *canbatt apply* skips it.

*signals*, *alarms*, *feeds*
	Below.

# BATTERIES

A device of type *battery* is worked out from others, which may stand before or
after it. It takes *alarms* and these keys; *canbatt-health*(7) has its signals and
its limits.

*nominal*
	12 or 24. It is required.

*voltage*, *current*
	A _DEVICE_._SIGNAL_ in V, which is required, and one in A, positive into the
	battery. If the voltage's device is *optional*, so is the battery.

*engine*
	The *j1939* or *j1939-power* device that sends the engine's speed, SPN 190.

*charger*
	The device that should be charging whenever the vehicle is parked.

*chemistry*
	*lead*, the default, or *other*, which has the signals and *unplugged*, but no
	built-in limits.

# SIGNALS

Each key under *signals* restates a signal of the device, whose other keys keep
their values, or adds one, which needs *pgn*, *byte* and *bits*. A signal that a
write depends on cannot be restated. An assumed signal stops being so once its
*resolution* is given, or for a flag, its *byte* and *bit*.

```
signals:
  battery.voltage: {resolution: 0.01}
  charge.stage: {labels: {1: precharge, 2: bulk}}
  engine.speed: {pgn: 61444, byte: 3, bits: 16, resolution: 0.125,
                 unit: rpm, period: 0.1}
```

*pgn*, *index*
	The message. With *index*, only those whose byte 0 has that value; *none*
	removes one.

*destination*
	For a PGN that has one: only the frames that are sent to this address.

*byte*, *bit*, *bits*
	Where the field starts, counted from 0, and its width, 1-32.

*byte_order*
	*little*, the default, or *big*. In both, *byte* is the field's first byte and
	*bit* is the place of its lowest bit. For *big*, the first byte is the most
	significant, so *bit* counts in the last one: {byte: 2, bit: 4, bits: 12} is
	all of byte 2 and then the upper half of byte 3.

*signed*
	With *true*, a number is in two's complement.

*resolution*, *offset*, *unit*
	value = raw × resolution + offset, to nine decimal places. The defaults are
	1 and 0.

*period*
	In seconds, by default 1, or *on_change*. A value is stale after three periods
	and 0.5 s. By the shortest period, the same rule says when the device is
	offline; with no periodic signal that is after 30 s. The optional signals of
	*j1939-power* do not count for this.

*kind*, *labels*
	*number*, *bool*, *nonzero* or *enum*. One bit is a *bool*, and *labels* make
	an *enum*. A flag whose name starts with *alarm.* is an alarm.

*raw_min*, *raw_max*
	The raw values that are numbers, by default J1939's: up to 250 for 8 bits,
	64255 for 16. Outside them, a top byte of all ones is *unavailable*, as is 0
	where *raw_min* is 1; the rest is *error*. For a signed field they may be
	negative, and by default every value is a number, since all ones is -1. Outside
	them, the field's least and greatest values are *unavailable*, and the rest is
	*error*.

*meaning*
	The text that *describe* gives.

# ALARMS

Each key under *alarms* is the flag _DEVICE_.alarm._NAME_. It adds an alarm,
which needs *signal* and one test, or restates a built-in one, whose other keys
keep their values. A flag of the device's own, or a lamp such as *lamp.amber*,
takes only *for*, *level*, *text* and *advice*. A device may have 64 such keys.
*canbatt-health*(7) explains the verdict, and _docs/signals.md_ lists the built-in
alarms. One of those is left out if *signals* has a signal of its name, or gives
its input another unit.

```
alarms:
  flat: {signal: battery_24v.voltage, below: 23.6, clear: 24.8,
         for: 120, level: critical}
  hot: {above: 60}
  imbalance: {level: warning}
```

*signal*
	A signal of this device, without the device's name. It may be another alarm.

*below*, *above*, *is*
	The test: a limit in the signal's unit, or a label, *true* or *false*. For a
	range, write two alarms.

*clear*
	The value that the signal must pass to end the alarm. Without it, the alarm
	ends as soon as the test no longer holds, or a battery's built-in one 0.3 V later
	for each 12 V.

*for*
	For how many seconds of current readings the test must hold, by default 0 and
	at most 30 days. Only a current reading that fails the test sets the count back.
	A device's own flag stays as it is sent, and only its finding waits, with those
	that repeat it.

*level*
	*warning*, *critical* or *ignore*. The default is *warning* for a new alarm,
	and *critical* for a device's own flag. One that is ignored is still a value,
	but no finding.

*text*, *advice*
	What it means, in up to 200 bytes, and what to do, in up to 400.

# FEEDS

For *axiomatic*: a list of values to send to its CAN Receive blocks.

```
feeds:
  - {source: equalizer.battery.temperature, pgn: 0xFF80,
     byte: 0, bits: 8, resolution: 1, offset: -40, period: 0.1}
```

*source* is a signal's full name. *pgn*, *byte*, *bit*, *bits*, *resolution*,
*offset* and *period* are as for a signal. A feed is unsigned and little-endian,
and rounded to the nearest step. The PGN is in 65280-65535, outside 65490-65499, and
neither sent by a configured device nor fed to another. Feeds of one PGN share a
frame, at the shortest of their periods. The frame is not sent while one of its
values is not *ok* or is outside J1939's valid range for its field, so that the
charger's own timeout notices. Nor is it sent while the charger is offline.

# SEE ALSO

*canbattd*(8), *canbatt*(1), *canbatt-devices*(7), *canbatt-health*(7),
*canbatt-discover*(1)
