# The unit and end-to-end tests, on whichever build BUILD names.
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(sort $(wildcard tests/unit/test_*.c)))
UNIT_SUPPORT := $(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c))
# The end-to-end tests mostly wait, so more of them than there are cores run at once.
E2E_JOBS ?= 6

.PHONY: unit e2e test-host
$(BUILD)/tests/%.o: WARNINGS := -Wall -Wextra -Wno-unused-parameter
$(BUILD)/libsupport.a: $(call objects,$(UNIT_SUPPORT))
$(UNIT_TESTS): %: %.o $(BUILD)/libsupport.a $(BUILD)/libsim.a $(BUILD)/libcanbatt.a
	$(call link,cmocka yaml-0.1)

unit: $(UNIT_TESTS)
	@set -e; for test in $^; do echo "$$test"; $$test; done

$(BUILD)/inject.so: tests/e2e/inject.c
	$(CC) $(BASE_FLAGS) -O1 -Wall -shared -fPIC -o $@ $<

e2e: $(PROGRAMS) $(BUILD)/inject.so
	CANBATT_BUILD=$(abspath $(BUILD)) $(PYTHON) -m pytest -q -n $(E2E_JOBS) tests/e2e $(PYTEST_FLAGS)

test-host:
	$(MAKE) BUILD=$(BUILD)/asan CFLAGS='$(SANITIZE)' unit
	$(MAKE) BUILD=$(BUILD)/asan CFLAGS='$(SANITIZE)' e2e
