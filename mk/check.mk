# The tests that run on this machine. `unit` and `e2e` use whichever build BUILD names.
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(sort $(wildcard tests/unit/test_*.c)))
UNIT_SUPPORT := $(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c))
# The end-to-end tests mostly wait, so more of them than there are cores run at once.
E2E_JOBS ?= 6
E2E_FILES ?= tests/e2e
PYTEST = CANBATT_BUILD=$(abspath $(BUILD)) $(PYTHON) -m pytest -q -ra $(PYTEST_FLAGS)
# Runs the cmocka programs $(1), each under $(2) if that is given, and goes on after a failure. One
# that fails without listing a failed test has crashed, and is reported as a failure itself.
run_each = for test in $(1); do echo "$$test"; $(2) $$test >$$test.log 2>&1 || { failed=yes; \
	grep -q 'FAILED TEST' $$test.log || echo "FAIL: $$test"; }; cat $$test.log; done; [ -z "$$failed" ]

.PHONY: unit e2e e2e-programs asan-programs test-unit test-e2e test-build
$(BUILD)/tests/%.o: WARNINGS := -Wall -Wextra -Wno-unused-parameter
$(BUILD)/libsupport.a: $(call objects,$(UNIT_SUPPORT))
DAEMON_TESTS := $(filter $(BUILD)/tests/unit/test_daemon_%,$(UNIT_TESTS))
UNIT_LIBRARIES := $(BUILD)/libsupport.a $(BUILD)/libsim.a $(BUILD)/libtools.a $(BUILD)/libcanbatt.a
MQTT_TEST := $(BUILD)/tests/unit/test_mqtt_queue_file
$(filter-out $(DAEMON_TESTS) $(MQTT_TEST),$(UNIT_TESTS)): %: %.o $(UNIT_LIBRARIES)
	$(call link,cmocka yaml-0.1)
$(DAEMON_TESTS): %: %.o $(BUILD)/libdaemon.a $(UNIT_LIBRARIES)
	$(call link,cmocka $(DAEMON_PACKAGES))
$(MQTT_TEST): %: %.o $(patsubst %,$(BUILD)/tools/mqtt/%.o,queue_file queue_format outbox event_queue unended \
		held digest payload_text records topics) \
		$(BUILD)/libtools.a $(BUILD)/libcanbatt.a
	$(call link,cmocka jansson zlib)
$(BUILD)/tests/unit/test_boots: $(BUILD)/tools/canbatt/history/boots.o

unit: $(UNIT_TESTS)
	$(call run_each,$^)

$(BUILD)/inject.so: tests/e2e/inject.c
	@mkdir -p $(@D)
	$(say) CC $<
	$(CC) $(BASE_FLAGS) -O1 -Wall -shared -fPIC -o $@ $<

e2e-programs: $(PROGRAMS) $(BUILD)/inject.so
e2e: e2e-programs
	$(PYTEST) -n $(E2E_JOBS) $(E2E_FILES)

ASAN_BUILD = BUILD=$(BUILD)/asan CFLAGS='$(SANITIZE)'
asan-programs:
	$(MAKE) $(ASAN_BUILD) e2e-programs
test-unit test-e2e: test-%:
	$(MAKE) $(ASAN_BUILD) $*

test-build: all man
	$(PYTEST) tests/build
