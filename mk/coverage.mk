# Line coverage of lib/ and of daemon/: the unit and end-to-end tests, and in the guest those that
# need a CAN socket.
COVERAGE_LEAST := 90
COVERAGE := $(BUILD)/coverage
COVERED := BUILD=$(COVERAGE) CFLAGS='-O0 -g --coverage'

.PHONY: coverage
coverage:
	[ ! -d $(COVERAGE) ] || find $(COVERAGE) -name '*.gcda' -delete
	$(MAKE) $(COVERED) unit guest-root
	$(MAKE) $(COVERED) e2e
	tests/vm/run -r $(COVERAGE)/guest/root tests/vm/coverage.sh $(COVERAGE) \
		$$(realpath $(COVERAGE) | tr -cd / | wc -c)
	@set -e; for part in lib daemon; do echo "$$part/"; \
		gcovr --root . --filter $$part/ --txt $(COVERAGE)/$$part.txt --print-summary \
			--fail-under-line $(COVERAGE_LEAST) $(COVERAGE); done
