# Line coverage of lib/ and of daemon/, from the unit and end-to-end tests.
COVERAGE_LEAST := 90
COVERAGE := $(BUILD)/coverage
COVERED = $(MAKE) BUILD=$(COVERAGE) CFLAGS='-O0 -g --coverage'

.PHONY: coverage
coverage:
	[ ! -d $(COVERAGE) ] || find $(COVERAGE) -name '*.gcda' -delete
	$(COVERED) unit
	$(COVERED) e2e
	@set -e; for part in lib daemon; do echo "$$part/"; \
		gcovr --root . --filter $$part/ --txt $(COVERAGE)/$$part.txt --print-summary \
			--fail-under-line $(COVERAGE_LEAST) $(COVERAGE); done
