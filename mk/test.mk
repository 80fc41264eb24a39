.PHONY: test test-build

# The stages take turns even with -j: several have time limits that a compiler beside them would
# break.
test:
	$(MAKE) test-host
	$(MAKE) test-build
	$(MAKE) fuzz-short
	$(MAKE) soak
	$(MAKE) test-armhf
	$(MAKE) test-guest

test-build: $(PROGRAMS) $(MAN_PAGES)
	CANBATT_BUILD=$(BUILD) $(PYTHON) -m pytest -q tests/build $(PYTEST_FLAGS)
