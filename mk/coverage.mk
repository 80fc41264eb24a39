# Measures the line coverage of lib/, tools/lib/ and daemon/. It runs the unit and end-to-end tests,
# and in the guest those tests that need a CAN socket.
COVERAGE_LEAST := 90

.PHONY: coverage coverage-run coverage-guest
coverage:
	$(MAKE) BUILD=$(BUILD)/coverage CFLAGS='-O0 -g --coverage' coverage-run

# gcov now and then gives a branch or a call a negative count, which gcovr cannot parse.
# Only lines are counted here, so gcovr passes over those.
coverage-run:
	[ ! -d $(BUILD) ] || find $(BUILD) -name '*.gcda' -delete
	$(RUN_STAGES) e2e-programs e2e coverage-guest:unit --nice unit:e2e-programs
	for part in lib tools/lib daemon; do \
		summary=$$(gcovr --root . --filter $$part/ --txt $(BUILD)/$$part.txt --print-summary \
			--gcov-ignore-parse-errors --fail-under-line $(COVERAGE_LEAST) $(BUILD)) || failed=yes; \
		echo "$$part/ $$summary" | head -n 1; \
	done; [ -z "$$failed" ]

coverage-guest: guest-root
	tests/vm/run -r $(GUEST_ROOT) tests/vm/coverage.sh $(BUILD) $$(realpath $(BUILD) | tr -cd / | wc -c)
