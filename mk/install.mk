# Installs and removes the programs, units, manuals and configuration.
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/canbatt
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
CATALOGDIR ?= $(PREFIX)/lib/systemd/catalog
CONFDIR ?= /etc/canbatt

# Lists files as `wildcard` does, but without the bridge's unless it is built.
shipped = $(filter-out $(if $(BRIDGE),,%mqtt.1.scd %queue.5.scd %mqtt.service %mqtt.env),\
	$(wildcard $(1)))
MAN_PAGES := $(patsubst %.scd,$(BUILD)/%,$(call shipped,man/*.scd))
UNITS := $(call shipped,systemd/*.service systemd/*.socket systemd/*.timer)
# Each unit is also installed as a template, for a further bus.
TEMPLATES := $(foreach unit,$(UNITS),$(BUILD)/$(basename $(unit))@$(suffix $(unit)))
# Leave these files as they were released, comments too. If one changes, dpkg stops the upgrade of
# each box that has edited it, to ask which to keep.
CONFIGS := conf/canbatt.yaml $(call shipped,conf/*.env)
EXAMPLES := $(call shipped,conf/*.yaml conf/*.env examples/*.* systemd/*.network)

# Each entry is SOURCE:DESTINATION. A destination that ends in a slash is a folder.
into = $(addsuffix :$(1)/,$(2))
INSTALLED_PROGRAMS = $(call into,$(SBINDIR),$(BUILD)/canbattd) \
	$(call into,$(BINDIR),$(BUILD)/canbatt $(BUILD)/canbatt-sim $(BRIDGE))
INSTALLED_DATA = $(call into,$(UNITDIR),$(UNITS) $(TEMPLATES)) \
	systemd/canbatt.sysusers:$(SYSUSERSDIR)/canbatt.conf \
	$(call into,$(CATALOGDIR),systemd/canbatt.catalog) \
	tools/completion/canbatt.bash:$(DATADIR)/bash-completion/completions/canbatt \
	$(foreach page,$(MAN_PAGES),$(call into,$(MANDIR)/man$(subst .,,$(suffix $(page))),$(page))) \
	$(call into,$(DOCDIR),$(wildcard *.md) LICENSE) \
	$(call into,$(DOCDIR)/docs,$(wildcard docs/*.md docs/*.png)) \
	$(call into,$(DOCDIR)/examples,$(EXAMPLES))
# Earlier releases installed these, and nothing would replace them.
RETIRED = $(patsubst %,"$(DESTDIR)$(DOCDIR)/%",docs/architecture.md docs/faults.md \
	docs/performance.md examples/low_voltage.py)
source_of = $(firstword $(subst :, ,$(1)))
destination_of = $(lastword $(subst :, ,$(1)))
file_of = "$(DESTDIR)$(call destination_of,$(1))$(notdir $(call source_of,$(filter %/,$(1))))"
define newline


endef
# One command fills a folder, since each takes long to start on a slow machine.
install_each = $(foreach to,$(sort $(foreach entry,$(2),$(call destination_of,$(entry)))),\
	install -D -m $(1) $(if $(filter %/,$(to)),-t "$(DESTDIR)$(to)") \
	$(patsubst %:$(to),%,$(filter %:$(to),$(2))) $(if $(filter %/,$(to)),,"$(DESTDIR)$(to)")$(newline))

# Where canbatt-metrics.service may have left a link.
COLLECTOR_FOLDERS := /var/lib/prometheus/node-exporter /var/lib/node_exporter
ON_LIVE_SYSTEM = [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ] && [ -d /run/systemd/system ]

.PHONY: man install uninstall
all: $(TEMPLATES)
man: $(MAN_PAGES)

$(BUILD)/man/%: man/%.scd
	@mkdir -p $(@D)
	$(say) MAN $<
	scdoc <$< >$@

$(TEMPLATES): $(UNITS) mk/template.sed
	@mkdir -p $(@D)
	sed -E -f mk/template.sed systemd/$(subst @,,$(@F)) >$@

install: $(PROGRAMS) $(MAN_PAGES) $(TEMPLATES)
	$(say) INSTALL "$(DESTDIR)$(PREFIX)"
	rm -f $(RETIRED)
	$(call install_each,755,$(INSTALLED_PROGRAMS))
	$(call install_each,644,$(INSTALLED_DATA))
	sed -i 's|@BINDIR@|$(BINDIR)|g; s|@SBINDIR@|$(SBINDIR)|g; s|/etc/canbatt|$(CONFDIR)|g' \
		$(patsubst %,"$(DESTDIR)$(UNITDIR)/%",$(notdir $(UNITS) $(TEMPLATES)))
	sed -E -i -f mk/links.sed $(patsubst %,"$(DESTDIR)$(DOCDIR)/%",$(wildcard *.md docs/*.md))
	set -e; for file in $(CONFIGS); do to="$(DESTDIR)$(CONFDIR)/$${file##*/}"; \
		[ -e "$$to" ] || install -D -m 644 $$file "$$to"; \
	done
	@if $(ON_LIVE_SYSTEM); then set -ex; \
		systemd-sysusers $(SYSUSERSDIR)/canbatt.conf; \
		journalctl --update-catalog; \
		systemctl daemon-reload; \
	fi

uninstall:
	@if $(ON_LIVE_SYSTEM) && [ -e $(UNITDIR)/canbattd.service ]; then set -ex; \
		systemctl disable --now $(notdir $(UNITS)); \
		systemctl stop $(patsubst %,'%',$(subst @,@*,$(notdir $(TEMPLATES)))); \
		find /etc/systemd/system -type l -lname '$(UNITDIR)/canbatt*@.*' -delete; \
		find $(COLLECTOR_FOLDERS) -lname '*/run/canbatt-metrics*' -delete 2>/dev/null || true; \
	fi
	rm -f $(foreach entry,$(INSTALLED_PROGRAMS) $(INSTALLED_DATA),$(call file_of,$(entry)))
	rm -f $(RETIRED)
	set -e; for file in $(CONFIGS); do to="$(DESTDIR)$(CONFDIR)/$${file##*/}"; \
		if cmp -s $$file "$$to"; then rm "$$to"; fi; \
	done
	@for folder in $(DOCDIR)/docs $(DOCDIR)/examples $(DOCDIR) $(CONFDIR); do \
		[ ! -d "$(DESTDIR)$$folder" ] || rmdir --ignore-fail-on-non-empty "$(DESTDIR)$$folder"; \
	done
	@if $(ON_LIVE_SYSTEM); then set -ex; journalctl --update-catalog; systemctl daemon-reload; fi
