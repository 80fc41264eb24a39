# Builds the programs; mk/ has the other goals. CC, AR, CPPFLAGS, CFLAGS, LDFLAGS and PKG_CONFIG
# belong to the caller, so the flags that the sources need are kept apart. V=1 shows the commands.
VERSION := 1.2.0
BUILD ?= build
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
PYTHON ?= /usr/bin/python3

.DEFAULT_GOAL := all
include mk/deps.mk

MAKEFLAGS += --no-print-directory
ifneq ($(V),1)
.SILENT:
say = echo
endif
say ?= @:

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2
BASE_FLAGS := -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64 \
	-DCANBATT_VERSION='"$(VERSION)"' -I.
# A call into a library then takes one jump, not two.
CODE_FLAGS := -fno-plt
package_cflags = $(shell $(PKG_CONFIG) --cflags $(1) 2>/dev/null)
package_libs = $(if $(1),$(shell $(PKG_CONFIG) --libs $(1)))
objects = $(patsubst %.c,$(BUILD)/%.o,$(1))
define link
$(say) LD $@
$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o %.a,$^) $(call package_libs,$(1)) $(LDLIBS)
endef

LIB_SOURCES := $(sort $(wildcard lib/*/*.c os/*.c))
TOOLS_SOURCES := $(sort $(wildcard tools/lib/*/*.c tools/common/*.c))
DAEMON_SOURCES := $(sort $(wildcard daemon/*.c daemon/*/*.c))
CLIENT_SOURCES := $(sort $(wildcard tools/canbatt/*.c tools/canbatt/*/*.c))
MQTT_SOURCES := $(sort $(wildcard tools/mqtt/*.c))
SIM_SOURCES := $(sort $(wildcard tools/sim/*.c))

DAEMON_PACKAGES := libsystemd libsocketcan yaml-0.1
PACKAGE_CFLAGS := $(foreach p,$(DAEMON_PACKAGES) jansson zlib libmosquitto,$(call package_cflags,$(p)))
PROGRAMS := $(BUILD)/canbattd $(BUILD)/canbatt $(BUILD)/canbatt-sim
# MQTT=no leaves the bridge out, and MQTT=yes insists on it.
MQTT ?= $(shell $(PKG_CONFIG) --exists 'libmosquitto >= 1.6' >/dev/null 2>&1 && echo yes)
BRIDGE := $(if $(filter yes,$(MQTT)),$(BUILD)/canbatt-mqtt)
PROGRAMS += $(BRIDGE)

.PHONY: all clean
.DELETE_ON_ERROR:
.SECONDARY:
all: $(PROGRAMS)

$(BUILD)/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(say) CC $<
	$(CC) $(BASE_FLAGS) $(CODE_FLAGS) $(WARNINGS) $(PACKAGE_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/libcanbatt.a: $(call objects,$(LIB_SOURCES))
$(BUILD)/libtools.a: $(call objects,$(TOOLS_SOURCES))
$(BUILD)/libdaemon.a: $(call objects,$(filter-out %/main.c,$(DAEMON_SOURCES)))
$(BUILD)/libsim.a: $(call objects,$(filter-out %/main.c,$(SIM_SOURCES)))
$(BUILD)/%.a:
	$(say) AR $@
	rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/canbattd: $(BUILD)/daemon/main.o $(BUILD)/libdaemon.a $(BUILD)/libcanbatt.a
	$(call link,$(DAEMON_PACKAGES))
$(BUILD)/canbatt: $(call objects,$(CLIENT_SOURCES)) $(BUILD)/libtools.a $(BUILD)/libcanbatt.a
	$(call link,jansson yaml-0.1 zlib)
$(BUILD)/canbatt-mqtt: $(call objects,$(MQTT_SOURCES)) $(BUILD)/libtools.a $(BUILD)/libcanbatt.a
	$(call link,jansson libmosquitto zlib) -pthread
$(BUILD)/canbatt-sim: $(BUILD)/tools/sim/main.o $(BUILD)/libsim.a $(BUILD)/libcanbatt.a
	$(call link,yaml-0.1)

clean:
	rm -rf $(BUILD)

include $(filter-out mk/deps.mk,$(sort $(wildcard mk/*.mk)))
# The other folders of $(BUILD) are other builds, which may be under way.
-include $(foreach folder,$(addprefix $(BUILD)/,daemon lib mk os tests tools),\
	$(wildcard $(folder)/*.d $(folder)/*/*.d $(folder)/*/*/*.d))
