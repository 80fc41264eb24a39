# Runs the tests that need a real kernel and systemd. tests/vm/run says what the guest is.
GUEST_ROOT := $(BUILD)/guest/root
GUEST_AWAY := $(BUILD)/guest/away
GUEST_PYTEST = $(CURDIR)/tests/vm/pytest.sh -ra $(PYTEST_FLAGS)

.PHONY: guest-root guest-away test-guest-service test-guest-poweroff test-guest-sleep \
	test-guest-install
$(BUILD)/refuse_restart.so: tests/vm/refuse_restart.c
	@mkdir -p $(@D)
	$(say) CC $<
	$(CC) $(PACKAGE_CFLAGS) $(CFLAGS) -shared -fPIC -o $@ $<

# Installs canbatt, with its socket enabled, into a folder for `tests/vm/run -r`.
guest-root: all man $(BUILD)/refuse_restart.so
	rm -rf $(GUEST_ROOT)
	$(MAKE) install DESTDIR=$(GUEST_ROOT) PREFIX=/usr/local
	systemctl --quiet --root=$(abspath $(GUEST_ROOT)) enable canbattd.socket
	cp $(BUILD)/refuse_restart.so $(GUEST_ROOT)/usr/local/lib/

test-guest-service: guest-root
	tests/vm/run -r $(GUEST_ROOT) $(GUEST_PYTEST) tests/vm/service

test-guest-poweroff: guest-root
	tests/vm/run -r $(GUEST_ROOT) tests/vm/poweroff/poweroff.sh

test-guest-sleep: guest-root
	tests/vm/sleep/cycle.sh $(GUEST_ROOT) $(BUILD)/guest/sleep -ra $(PYTEST_FLAGS)

# What the guests need that install canbatt themselves: the package, and a built clone. A clone
# that does not differ from the checkout takes its programs.
guest-away: deb $(PROGRAMS)
	lintian --fail-on error --allow-root $(DEB)
	rm -rf $(GUEST_AWAY) && mkdir -p $(GUEST_AWAY)
	$(call copy_tree,tests README.md,$(GUEST_AWAY))
	cp $(DEB) $(GUEST_AWAY)/canbatt.deb
	dpkg-query --status $$(dpkg-deb --field $(DEB) Depends | tr , '\n' | \
		awk '{print $$1 ":amd64"}') >$(GUEST_AWAY)/dpkg-status
	git clone --quiet file://$(CURDIR) $(GUEST_AWAY)/clone
	[ -n "$$(git status --porcelain)" ] || install -D -t $(GUEST_AWAY)/clone/build $(PROGRAMS)
	$(MAKE) -C $(GUEST_AWAY)/clone BUILD=build all man

test-guest-install: guest-away
	cd $(GUEST_AWAY) && $(CURDIR)/tests/vm/run $(GUEST_PYTEST) tests/vm/reboot
	cd $(GUEST_AWAY) && $(CURDIR)/tests/vm/run $(GUEST_PYTEST) tests/vm/install
