# The goals that join the tests into stages. Each stage's output is kept in $(BUILD)/logs.
RUN_STAGES = $(if $(DRY_RUN),,+)MAKE='$(MAKE)' mk/stages.sh $(BUILD)/logs
QUICK_E2E := $(patsubst %,tests/e2e/test_%.py,client daemon decode protocol writing)

# The end-to-end tests and the guests wait for real seconds and have time limits, so they get the
# processor first: the former alone, then the guests two at a time, the longest first. What only
# computes takes the rest. A stage of its own builds whatever two others share.
guest_stages = test-guest-service:$(1) test-guest-sleep test-guest-install:guest-away \
	test-guest-poweroff test-guest-powercut

.PHONY: test test-host test-guest quick
test:
	$(RUN_STAGES) --count --jobs 2 +asan-programs +guest-root test-e2e:asan-programs \
		$(call guest_stages,test-e2e) \
		--nice +guest-away:guest-root test-unit:asan-programs $(CROSS_STAGES) fuzz-short soak test-build
test-host:
	$(RUN_STAGES) --count +asan-programs test-e2e --nice test-unit:asan-programs
test-guest:
	$(RUN_STAGES) --count --jobs 2 +guest-root $(call guest_stages,guest-root) \
		--nice +guest-away:guest-root
quick: export E2E_FILES := $(QUICK_E2E)
quick:
	$(RUN_STAGES) --count lint-format unit e2e
