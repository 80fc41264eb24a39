# Runs libFuzzer over each parser. `fuzz-short` is the same seeded run each time. `fuzz` runs each
# target for FUZZ_SECONDS, and keeps what it learns, and any input that fails, under $(BUILD)/fuzz.
FUZZ_NAMES := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZERS := $(FUZZ_NAMES:%=$(BUILD)/tests/fuzz/fuzz_%)
FUZZ_SECONDS ?= 600
# The blocks that describe a CAN frame in MDF take 2 kB before there is any data.
FUZZ_LENGTH = $(if $(filter mdf,$*),8192,2048)
run_fuzzer = mkdir -p $(1) && $(BUILD)/fuzz/tests/fuzz/fuzz_$* -max_len=$(FUZZ_LENGTH) -timeout=20 \
	-artifact_prefix=$(BUILD)/fuzz/$*- $(2) $(1) tests/fuzz/corpus/$* 2>$(BUILD)/fuzz/$*.log \
	|| { cat $(BUILD)/fuzz/$*.log; echo "FAIL: fuzz_$*"; exit 1; }; \
	echo "PASS: fuzz_$*: $$(tail -n 1 $(BUILD)/fuzz/$*.log)"

.PHONY: fuzz fuzz-short fuzzers fuzzer-programs
$(FUZZERS): %: %.o $(BUILD)/libsupport.a $(BUILD)/libsim.a $(BUILD)/libtools.a $(BUILD)/libcanbatt.a
	$(call link,cmocka yaml-0.1 zlib) -fsanitize=fuzzer
fuzzer-programs: $(FUZZERS)

fuzzers:
	$(MAKE) BUILD=$(BUILD)/fuzz CC=clang CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link' fuzzer-programs

fuzz-short: $(FUZZ_NAMES:%=fuzz-short-%)
fuzz-short-%: fuzzers
	rm -rf $(BUILD)/fuzz/short/$*
	$(call run_fuzzer,$(BUILD)/fuzz/short/$*,-seed=1939 -runs=10000)

fuzz: $(FUZZ_NAMES:%=fuzz-long-%)
fuzz-long-%: fuzzers
	$(call run_fuzzer,$(BUILD)/fuzz/learned/$*,-max_total_time=$(FUZZ_SECONDS))
