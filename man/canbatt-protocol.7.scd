canbatt-protocol(7)

# NAME

canbatt-protocol - the socket protocol of canbattd, version 1

# DESCRIPTION

*canbattd*(8) listens on a Unix stream socket, by default
_/run/canbatt/canbatt.sock_. A request is one line of words. Its reply is one
line of JSON with the member *ok*, and replies come in the order of the requests.
There is no greeting, and a client that half-closes still gets its replies.
A program that is written against a release keeps working in every later one. Those
may add members, events and requests: ignore what you do not know.

Any local user may read. *set*, *run* and *ack* take root, the daemon's own user or
a member of *socket.write_group*, going by the peer's credentials. They must end
with a newline, so that a line that was cut short is never carried out.

A name is _DEVICE_._SIGNAL_. A _PATTERN_ is a shell glob over names, or a
device's name for all of it. A pattern that matches nothing is *not_found*.

# VALUES

A value is a number (an exact decimal), a boolean, a label, a text or null.
*unit* is "" where there is none. *age* is in seconds, or null if it is not
known. *"assumed":true* marks a value whose layout, scale or meaning is in no
manual that we have. *quality* is one of:

*ok*
	Current. A battery's *start.\**, *rest.\** and *running.voltage* say what last
	happened, and stay *ok* however old they are.

*stale*
	The last value, which may be null. Its lifetime has ended, its device is
	offline, it is from before a restart, frames that may have changed it were lost, or a write may have
	changed it. *canbatt-bus*(7) has the rule and the lifetimes.

*unavailable*, *error*
	Null: the device says so, or the raw value is not valid.

*unknown*
	Null: never heard.

*written*
	It cannot be read back. This is what the daemon last sent.

# REQUESTS

## get [PATTERN...]

```
{"ok":true,"values":{"charger.battery.voltage":
  {"value":13.65,"unit":"V","quality":"ok","age":0.412}}}
```

## watch [PATTERN...] [--batch]

The reply of *get*, then a line for each change of value or quality, and lines
with *event* for the link and for each device that a pattern touches. *time* is
the wall clock. A later *watch* on the connection replaces the patterns.

With *--batch*, a line may come up to a second late, with its true *time*. While
every watcher says so, the daemon reads a CAN socket only once a second, which
takes a fraction of the CPU time. Replies are up to date either way.

```
{"time":1797624098.181,"name":"charger.battery.voltage","value":13.66,
  "unit":"V","quality":"ok"}
{"time":...,"event":"device","device":"charger","online":true,"address":128}
{"time":...,"event":"fault","device":"equalizer","active":true,
  "spn":168,"fmi":1,"count":2,"text":"under-voltage"}
{"time":...,"event":"fault_quality","device":"equalizer","quality":"stale"}
{"time":...,"event":"link","interface":"can0","state":"down"}
{"time":...,"event":"health","level":"warning","findings":[...]}
{"time":...,"event":"reload"}
{"time":...,"event":"wake"}
{"time":...,"event":"dropped","message":"..."}
```

*health* has the whole verdict, and comes when a finding begins or ends, or changes
its level, *stale*, *provisional* or *acknowledged*, and when the verdict begins or
ceases to be provisional. A *device* event has *asleep* as in *status*. *wake* says
that the box has resumed from a suspend, and every device then goes offline until
it is heard. A fault that is ignored has no event.
After *reload*, devices and signals may have come or gone. A watcher gets every
line: one that falls too far behind gets *dropped* and is disconnected.

## health [DEVICE...]

```
{"ok":true,"level":"critical","asleep":["charger"],"findings":[
  {"id":"equalizer.alarm.flat","device":"equalizer","level":"critical",
   "age":312.4,"text":"battery_24v.voltage is 23.1 V, below 23.6 V",
   "advice":"..."}]}
```

*level* is *ok*, *warning* or *critical*: that of the worst finding that is not
acknowledged. Critical findings come first, and acknowledged ones last. Those of
the bus have a null *device*, and are given whichever devices are named. *age*
counts from the finding's beginning, which may be before a restart.
*canbatt-health*(7) lists the ids. These may stand beside *level*:

*absent*
	The optional devices that this box has never heard, if there are any.

*provisional*
	Present while a device has not had its time to speak, as after a start or a
	resume. *level* then counts the provisional findings, so ask again before
	acting on it.

*last_level*
	Comes with *provisional*. It is the level without the provisional findings, or
	null if that would be *ok* and no verdict has ever been known.

A finding may have these:

*stale*
	Present if the finding was active when last known, and is not known now.

*provisional*
	Present if the device or the link has not yet had the time to be heard.

*follows*
	The id of the finding that it only repeats. That one may follow a third.

*acknowledged*
	As in the reply to *ack*.

## ack ID [--for TIME] [--note TEXT]
## ack --undo ID

```
{"ok":true,"id":"equalizer.alarm.worn","acknowledged":{"uid":1000,
  "until":1797883298,"note":"batteries ordered"},"level":"ok"}
```

Acknowledges a finding, in place of any earlier acknowledgment, or takes that
back; see *canbatt*(1). _TEXT_ is the rest of the line, without a first *--for*
_TIME_ in it. *until* is the wall clock, *note* may be null, and *level* is the
verdict's from now on. An id that is no finding now is *not_found*, and *--undo* of
one that is not acknowledged is *precondition*.

## status

```
{"ok":true,"protocol":1,"version":"1.2.0","uptime":86.2,"reloads":0,"clients":1,
 "config":"/etc/canbatt/canbatt.yaml","level":"ok",
 "bus":{"interface":"can0","state":"up","mode":"active","address":251,
   "claim":"held","rx":0,"tx":0,"dropped":0,"overruns":0,"tx_stalled":false,
   "address_conflict":false},
 "devices":{"charger":{"type":"adel","product":"Adel CB12245AJ charger",
   "address":128,"online":true,"age":0.4}}}
```

*config*, *level*, *provisional*
	The absolute path of the configuration, and those two members of *health*.

*warning*
	Present while the memory cannot be saved. The reply to *ack* then has it too.

*reloads*
	How often the configuration has been read again since the start. On one
	connection, the reply to *describe* holds for as long as this stays the same.

*state*
	*up*, *down*, *absent* or *bus-off*. Unless it is *up*, *hint* says why or
	what to do.

*address*, *claim*
	Our address, null unless *claim* is *held*. It is otherwise *claiming*,
	*lost* or *none* (in listen mode, on a listen-only link, without a link, or
	until a parked bus is heard).

*rx*, *tx*
	Frames that passed the kernel's filters, and frames that the adapter took.

*dropped*, *overruns*
	Frames lost in the socket's queue or the driver, and overflows of the controller.

*tx_stalled*
	Our frames are not leaving: nothing acknowledges them, or the queue is full.

*address_conflict*
	In the last minute, another node has sent from our address without a claim.

*mismatch*
	Present if the link is up with a setting that keeps us from hearing or
	sending. It says which, and gives the command that cures it.

*controller*, *bitrate*, *restart_ms*, *listen_only*, *tx_errors*, *rx_errors*, *restarts*
	Where a CAN controller reports them. *controller* is *error-active*,
	*error-warning*, *error-passive*, *bus-off* or *stopped*.

A device's *address* is null for a battery and while it has lost its own, and its *age* is null if
it was never heard. *j1939_name* is the NAME that it is followed by, in hex.
*"asleep":true* is beside *"online":false* where its silence is no failure, and
*"absent":true* in its place for an optional device that was never heard.

## faults [DEVICE] [--stored]

```
{"ok":true,"faults":[{"device":"equalizer","spn":168,"fmi":1,"count":2,
  "text":"under-voltage"}],"quality":{"equalizer":"ok"}}
```

An empty list means health only where *quality* is *ok*. It is *unavailable* for
a device that has no trouble codes. A code in an old, ambiguous SPN layout has
*"old_layout":true* and its *bytes* in hex. *count* is null where the device
gives none. A code that the configuration ignores has *"level":"ignore"*.

*--stored* asks the devices for their earlier faults (DM2) and waits up to 4 s for
them. The reply also has each list's *age*. A user who may not write gets the
answer of the last 30 s, if the device was asked in that time.

## describe [PATTERN...]

```
{"ok":true,"signals":{"charger.config.bulk_voltage":{"meaning":"...",
  "kind":"number","unit":"V/cell","source":"field","pgn":65307,"period":null,
  "writable":true,"min":2.2,"max":2.5,"step":0.001}},
 "actions":{"charger":{"clear-history":{"meaning":"...","needs_yes":true,
  "arguments":{"all":"every one of them"}}}}}
```

*kind*, *labels*
	*number*, *bool*, *text*, or *enum* with the list of its *labels*.

*source*
	*field*, *derived*, *lamp*, *identity* or *written*. A field has its *pgn*
	and its *period* in seconds, null if it is sent on change.

*min*, *max*, *step*
	For a writable number, the range that holds now. While that is not known,
	*min* and *max* are null and *range_unknown* says why.

*assumed*, *assumed_write*
	Present if the value or action is assumed, or if writing the value needs
	*allow_assumed_writes*.

*main*, *optional*, *alarm*
	Present for a main reading, a signal that the device may lack, and an alarm.

*lasting*
	Present for a reading that says what last happened, and stays *ok* as it ages.

*alone*
	Present if it must be set in a request of its own.

*level*, *advice*, *rule*
	For an alarm or a lamp: *warning*, *critical* or *ignore*, and what to do.
	An alarm on a value is *derived*, and has its rule in words.

*label_meanings*, *factory*
	Where they are known: what each label means, and a setting's factory default.

*needs_yes*
	On a flag, the value that needs *--yes*.

*unsupported*
	Why a signal that looks like a setting cannot be written.

*actions* has those that concern the signals asked for, or all of a whole device.

## record [SECONDS]
## record --flush

Hands over the frames that the daemon decodes and those that it sends, with notes
of all else that a replay needs. This is what *canbatt-record*(1) uses. It shows
the configuration's text and who wrote what, so it takes the right to write, or
the user *canbatt-record*. One uid may have four such connections.

```
{"ok":true,"at":8112.5}
{"at":8112.5,"event":"checkpoint","clock_offset":1772315087.5,"config":...}
{"at":8112.731204,"frame":"18FF0A80#5235C409FFFFFFFF"}
{"at":8113.2,"event":"finding","id":"equalizer.offline","level":"critical"}
```

*at* is the first member of each line after the reply. It is the time at which
the daemon took the frame or made the note, in seconds of CLOCK_BOOTTIME, and it
never falls. Adding the last checkpoint's *clock_offset* gives the wall clock.
*canbatt-folder*(5) describes the notes.

Lines are held back for up to _SECONDS_, which is 0 to 60 and by default 10. They
go sooner when 12 KiB have gathered, when a finding changes, after a write, when
a device comes online while no other is, after a resume, at any request on that connection, and
when the daemon stops. *record --flush* only sends
them: when its reply comes, everything up to its *at* has been sent.
Another *record* gets a new checkpoint. A client that falls behind is dropped, as
a watcher is.

## set NAME=VALUE... [--dry-run] [--yes] [--force]
## run DEVICE ACTION [ARGUMENT] [--dry-run] [--yes] [--force]

```
{"ok":true,"result":"confirmed","frames":["18FFD3FB#808FF007006009FF"],
 "parts":[{"name":"charger.config.bulk_voltage","old":2.35,"value":2.4,
   "unit":"V/cell","result":"confirmed"}]}
```

A value is a number in the signal's unit, with or without it (2.4, 2.4V,
2400mV), a label, or on, off, true or false. One between two steps is refused.
The whole request is checked before any frame is sent, and again before each
frame. Writes to one device take turns. A write is never repeated, and it goes on
if its client leaves.

*result* is *confirmed* (the device has reported the change), *sent* (the device
answered a request that followed the frame, but there is no read-back or nothing was
to change) or *dry_run*. *parts* has an entry for each setting, or for each frame
of an action, with *"unchanged":true* where nothing was to change. A failure midway
has *frames* and *parts* too, where a part may also be *rejected*, *unconfirmed* or
*not_sent*. A reply may carry a *warning* to show, as for settings that contradict
each other. Each frame waits until its device is next heard, which takes up to 3 s,
and then up to 7 s for its result, or 30 s for a charge level. The result is
*unconfirmed* if the evidence may be another tool's, or if the device goes
offline before it comes. *canbatt-bus*(7) says what counts as evidence.

*--yes*
	Needed for what erases or endangers: *factory-reset*, *calibrate*, the
	*clear-\** actions, *control.enabled=off* and *control.jump_start=on*.

*--force*
	With *--yes*, overrides *crosstalk*. Nothing overrides a range or a
	precondition.

*--dry-run*
	Makes every check, permission included, and sends nothing.

*--staged*
	With *set --dry-run*, admits a setting that is *alone* among others, and
	checks those as if it had been written first.

# ERRORS

```
{"ok":false,"error":"out_of_range","message":"charger.config.bulk_voltage
  takes 2.2 to 2.5 V/cell with a lead battery"}
```

[[ *bad_request*
:[ not a request, or too long
|  *not_found*
:  no such device, signal, action or finding
|  *denied*
:  this user may not write, acknowledge or record
|  *read_only*
:  the signal is not a setting
|  *unsupported*
:  the device's manual does not say how
|  *invalid_value*
:  not a value of that setting, or between two steps
|  *out_of_range*
:  outside the range that holds now
|  *precondition*
:  the device is not in a state for it
|  *needs_confirmation*
:  add *--yes*
|  *crosstalk*
:  another device would act on the frame
|  *assumed*
:  needs the device's *allow_assumed_writes*
|  *offline*
:  the device is not heard sending its own messages
|  *listen_only*
:  the daemon is in listen mode, or the link is listen-only
|  *bus_down*
:  no link or no address, or the frame could not be sent
|  *busy*
:  try again soon
|  *rejected*
:  the device kept another value, or said no
|  *unconfirmed*
:  it may or may not have taken effect
|  *cannot_start*
:  under systemd, the configuration is bad; the connection is closed

The connection goes on after an error. A connection that is over the limit gets
*busy* and is closed. The limits are in *canbattd*(8).

# SEE ALSO

*canbatt*(1), *canbatt.yaml*(5), *canbattd*(8), *canbatt-bus*(7), *canbatt-health*(7)
