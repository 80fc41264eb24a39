# Builds the program that runs a night on simulated time, and tests the recorder across a power cut.
$(BUILD)/night: $(call objects,tests/night/night.c tests/soak/rig.c) $(BUILD)/libdaemon.a \
		$(BUILD)/libsim.a $(BUILD)/libcanbatt.a
	$(call link,$(DAEMON_PACKAGES))

e2e-programs: $(BUILD)/night

# Cuts the power of a guest while it records.
.PHONY: test-guest-powercut
test-guest-powercut: guest-root
	GUEST_ROOT=$(abspath $(GUEST_ROOT)) $(PYTEST) tests/powercut
