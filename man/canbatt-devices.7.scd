canbatt-devices(7)

# NAME

canbatt-devices - the rules of each type of device, and what is assumed of it

# DESCRIPTION

All of this is read from the makers' manuals; none of it has been tried on the real
devices. _docs/signals.md_ lists every value, alarm and action.

A value marked *assumed* has a layout, scale or meaning that is in no manual that
we have. Every output marks it until the configuration gives its *resolution* or,
for a flag, its place. An assumed write needs the device's *allow_assumed_writes*.

A PGN alone identifies nothing: engines send on the Adel's PGNs, and everybody uses
65280. Frames are decoded by source address and PGN, from configured devices only.

# CROSS-TALK

Adel and Vanner take their commands on the same broadcast PGNs, and an equalizer
obeys any sender. They read byte 0 differently:

PGN 65490
	To an Adel it is the address whose history to clear. To an equalizer it is three
	controls: jump-start, remote on/off and the switch.

PGN 65491
	To an Adel it is the address whose parameter to set. To an equalizer, 0 is a
	factory reset, 1-9 are parameters and 10 is calibration.

So a command for an Adel can work an equalizer, and an equalizer command whose
byte 0 equals an Adel's address is addressed to that Adel. Two equalizers take each
other's commands. No command is shared if the Adel is at 0x3F, 0x7F or 0xBF, and
*canbattd --check* warns of other addresses.

If another device would act on a frame, the write is refused with *crosstalk*, and
the message says which device and how. Offline devices count, and so does an
optional one that is absent, since it may only be switched off. So does an equalizer
that is not configured but was heard at 0x1E since the daemon started. It takes time
to know that a bus has no equalizer, so a write that one would act on is *busy*
until the link has been up for 10 s and the charger online for 9.5 s.

*--force --yes* overrides *crosstalk*. If the frame then rewrites an equalizer's
settings, their *written* values become unknown.

# ADEL SYSTEM CB12245AJ

The type is *adel*. Most values come only at power-up and on change. The daemon
asks for them (65492) once it has an address, while any is not current, and every
3 minutes, since a frame can be lost unseen.

*canbatt discover* knows it by PGNs 65290 and 65295, and one of 64789, 65292 and 65294.

## Writes

Each is confirmed within 4 s. A write that would change nothing is *sent*, as a
charger that ignores us would look the same.

A setting
	A voltage needs *battery.type* to be *ok*, and the charge current needs
	*battery.nominal_voltage*. Its new value confirms it.

*config.battery_type*
	It needs a request of its own, and the battery disconnected. Its new value
	confirms it, together with *battery.type*, as jumpers can overrule it.

*force-boost*
	It needs the trickle stage, and the bulk stage confirms it.

*factory-reset*
	It needs open lead, or the battery disconnected. It is confirmed by counters at
	0, *config.battery_type* at open lead, and the defaults of the type that is then
	in use.

*clear-history*
	The counter at 0 confirms it. Clearing a highest or lowest voltage is only *sent*.

A voltage is set for one cell. Settings that contradict each other are written with
a warning: trickle above the absorption or bulk voltage, the return-to-bulk voltage
above trickle, and a least absorption time above the longest.

## Assumed or unsupported

- The byte order is taken to be J1939's, as the map does not give one.
- *alarm.device_failure* is assumed. SPN 520370 is only in the byte map, with no bit
  meanings.
- *alarm.other* is assumed. It is any bit of the two alarm bytes that the map does
  not name. Its advice gives that bit's meaning on Adel's Modbus models.
- It has no default address, trouble codes or identification, as none is documented.
- The ranges are those of the CB12245AJ map. An older map differs in the lowest
  current and the return-to-bulk range. The read-back shows a firmware that refuses.

# VANNER VANN-GUARD 80-SERIES

The type is *vanner80*. Equalizers in parallel share address 0x1E and cannot be told
apart: their values mix, and a command reaches them all. The battery states go stale
only after 80 s, as their five messages may take turns.

*canbatt discover* takes a node that sends PGNs 65492, 65493 and 65494 for an equalizer,
and for this one if it has battery states (65497) or currents in 65494.

## Writes

At most one command goes out each second, straight after one of the equalizer's
messages. Commands that need a probe, as *canbatt-bus*(7) describes it, are about
2 s apart. The *config.\** settings cannot be read back, so their result is *sent*
and their quality *written*. SOC and SOH are confirmed to 1 % within 30 s, and the
controls within 7 s.

*control.enabled* works only while *control.remote_onoff* is on, so that goes first
if a request sets both. The under-voltage threshold must be below the over-voltage
one, where both are known. There is a warning if the discharge, charge and boost
thresholds, the start and cold-start thresholds, or the sensor's two ranges are not
in rising order.

## Trouble codes

The equalizer sends DM1 only while it has a fault, so the daemon goes by its other
messages:

- A message that comes after 1.5 s without a DM1 shows that there is no fault. That
  holds for 9.5 s.
- A fault or lamp that is not repeated for 3.5 s is asked for. After 6 s it has ended
  if the equalizer was heard after those 3.5 s, and is stale otherwise.
- While the status has a voltage, imbalance or equalizer alarm on, the lack of a DM1
  shows nothing.

The list is also ended by lost frames, and is asked for whenever it is not current.

## Assumed or unsupported

- *calibrate* is assumed, as the manual puts its argument in the same byte as its
  index. It presumes reference supplies, so both voltages must read within 3 % of them.
- The Smart Sensor switch cannot be set. The status shows it, and no command is given.

## How the manual is read

- It has lamp byte 0x08 as amber on, where J1939 has 0x04. Both are read as amber on.
- A single-frame DM1 ends in 00 00 or FF FF. Neither is read as a second fault.
- It has an 8-byte Request, high byte first. canbatt tries the standard form first,
  then this one, and keeps to what worked.
- The Software ID starts with ASCII "1", and is read as one field. The Component ID
  is \*EQ8001\*, and is read as an empty make and the model.
- It gives DM1 as PGN 65526, which is read as 65226. It gives imbalance with FMI 0
  and with FMI 1, and both are read as imbalance.
- Tc in "bytes 6,5" and BVMT in "bytes 7,8" are read as the second and the third field.
- It has Chr and BCHfsd in volts. Chr is read without a unit, and BCHfsd in amperes.
- Its ranges go up to 0xFFFF. J1939's "not available" is taken to be at the top.

# VANNER 70-SERIES AND SMART SENSORS

The types are *vanner70* and *vanner-sensor*. Our copy of the manual lacks the pages
on the commands and on bytes 0 and 3 of the status. The equalizer is guarded against
cross-talk as an 80-series. Sensors are numbered 1-8, and a temperature byte of 0 is
"no sensor". The voltages' period is given as both 1 s and 3 s; we take 3.

*canbatt discover* knows a 70-series as an equalizer that passes on sensors (PGN 65495 or
65496), or sends 65494 three times with no sign of an 80-series. A sensor sends 65495 and
no other data from an address of 16 to 23, either about 5 s apart or beside an equalizer.

## Assumed or unsupported

- Status bytes 0 and 3 are assumed, as they are borrowed from the 80-series. So is
  *balance.state*, which reads its switch from them.
- The three controls are borrowed and assumed too. They need *bus.address: 216*, as it
  takes commands only from the vehicle controller's address.
- A control that changes nothing is *unconfirmed*. The manual has no request, so
  nothing shows that it hears us.
- Parameters, *factory-reset*, *calibrate* and the sensor switch are unsupported, as
  those pages are missing.
- A sensor's own voltage is assumed. It is given as 0.04 V a bit, with a range that
  implies 0.05.
- 65496 from a sensor is ignored, and there are no trouble codes or identification,
  as no layout is given.

# THE BALANCE OF BOTH EQUALIZERS

*balance.state* follows the manuals' test procedure. It goes by B - A, with A the
lower battery's voltage and B the upper one's. The margin below zero is ours, so
that one step of the converter is not a fault.

*reversed*
	Below -0.05 V. Suspect battery B, or a 12 V load on it.

*standby*, *normal*
	Up to 0.05 V, and up to 0.10 V.

*overload*, *malfunction*
	Above that, the first if the equalizer is running and else the second.

*off*
	The equalizer is disabled or shut down, or a battery is below 8 V.

The state raises no alarm: the manual's 0.10 V is for a voltmeter at the terminals,
and the equalizer's output is specified only to 2 %. It does pick the advice of
*alarm.lower_behind* and *alarm.upper_behind*.

A derived value is no better and no fresher than the inputs that it needs.
*alarm.heartbeat_stuck* is on once the heartbeat is the same in four frames running.

# AXIOMATIC AX090600

The type is *axiomatic*. It moves when it loses its address, so it is followed by its
NAME (manufacturer 162, function 141). Until its claim is heard, it is known by its
address. Another NAME at that address is not taken for it. A new unit that claims
the address of one that has fallen silent is taken as its replacement, until the old
one is heard again. So two on one bus each need a *j1939_name*.

*clear-faults* and *clear-stored-faults* go to its address alone, and only once it has
claimed that address: a global request would clear the engine's faults too. Its
Acknowledgment settles the result.

*canbatt discover* knows it by an address claim with its maker and function. Without a
claim, it needs PGN 65280 and no other data from 0x1A, three times about 1 s apart. One
whose address or messages were changed is found only by its claim, so listen while it
powers up.

## Assumed or unsupported

- The resolution, 0.001 a bit, is assumed, as no page that we have gives it. The
  values are *error* until one frame is plausible (supply 9-40 V, at most 3 A), and a
  log line says what would fit.
- The stage is a number, and faults have no texts of their own. The owner sets both
  in Electronic Assistant, and can copy them to *signals* and *faults*.
- Setpoints are unsupported, as their memory addresses are not documented.

# ANY OTHER ECU

The type is *j1939*. canbatt reads its DM1, DM2 and identification, and the signals
that the configuration gives it. Its faults cannot be cleared. Its DM1, and the PGN
of any signal that is not current, are asked for as *canbatt-bus*(7) describes.

Any frame from its address shows that it is online. To save work, the kernel passes
its other frames on only once the decoded ones have paused for 2 s, so its *age* may
be 2 s too high.

# AN ECU WITH THE STANDARD ELECTRICAL SIGNALS

The type *j1939-power* is *j1939* with J1939's own signals for batteries, alternators
and chargers. No node sends all of them, so each is optional. One that has never had
a value is no finding, and is left out of the tables of *get* and the text of
*decode*. A name or a glob, as in *get 'engine.\*'*, still shows it. The device is
offline after 30 s without any frame.

A PGN that does not come by itself is asked for three times, 5 s apart, each time
that the device comes online. If an answer holds a value, it is asked for every 5 s
from then on, and lasts 18 s. If it stops coming, there are three more tries and
then one every 160 s. In listen mode nothing is asked, so what only another tool
asks for goes stale in between.

*battery.soc*, *battery.capacity* and *battery.soh* are assumed. We do not have SAE's
own tables. Two public transcriptions agree on every other layout, but do not confirm
these.

# SEE ALSO

*canbatt.yaml*(5), *canbatt-bus*(7), *canbatt-health*(7), *canbatt-doctor*(1),
*canbatt-discover*(1)
