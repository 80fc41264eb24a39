# Runs the formatter and the linters.
LINT_FILES = $(shell find .ci daemon debian examples lib mk os tests tools \
	-name __pycache__ -prune -o -type f -print)
LINT_C = $(filter %.c,$(LINT_FILES))
LINT_SHELL = $(sort $(filter %.sh %.bash,$(LINT_FILES)) \
	$(shell awk 'FNR == 1 && /^..\/.*[\/ ](ba)?sh$$/ {print FILENAME} {nextfile}' $(LINT_FILES)))
LINT_PYTHON = $(filter-out tests/%,$(filter %.py,$(LINT_FILES)))

.PHONY: lint lint-format lint-types lint-tidy lint-shell lint-python format
lint:
	$(RUN_STAGES) lint-format lint-types lint-shell lint-python docs-check lint-tidy

format:
	clang-format -i $(filter %.c %.h,$(LINT_FILES))

lint-format:
	clang-format --dry-run --Werror $(filter %.c %.h,$(LINT_FILES)) && echo 'PASS: formatting'

lint-types:
	$(MAKE) BUILD=$(BUILD)/strict CFLAGS='-O2 -Werror' all

lint-tidy:
	printf '%s\n' $(LINT_C) | xargs -P $$(nproc) -I {} \
		clang-tidy --quiet {} -- $(BASE_FLAGS) $(PACKAGE_CFLAGS) -fno-caret-diagnostics

lint-shell:
	shellcheck $(LINT_SHELL)

lint-python:
	$(if $(LINT_PYTHON),$(PYTHON) -m mypy --strict --cache-dir=$(BUILD)/mypy $(LINT_PYTHON),\
		echo 'There is no Python outside tests/.')
