# Each target sets up what it needs in .venv. `make BIN=some/venv/bin ...` uses that one as it is.
PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN ?= .venv/$(SCRIPTS)
OWN_VENV := $(filter .venv/%,$(BIN))
RUNTIME := $(if $(OWN_VENV),.venv/runtime.stamp .venv/extension.stamp)
DEVELOPMENT := $(if $(OWN_VENV),$(RUNTIME) .venv/development.stamp)
PEERS := $(if $(OWN_VENV),$(RUNTIME) .venv/peers.stamp)

C_FILES = $(shell git ls-files '*.c' '*.h' '*.cpp' '*.ino')
EXTENSION_FILES := hatch_build.py $(wildcard kernels_c/src/* kernels_c/include/fetalbeat/*.h kernels_c/include/fetalbeat/*/* \
	firmware/app/* firmware/boards/virtual/* host/fetalbeat/*/c/*)

.PHONY: generate demo test lint bench accuracy report-accuracy harder electrodes hindsight waveform fit parameters fit-episodes long-records fuzz soak renode toolchain
.NOTPARALLEL:

demo: $(RUNTIME)
	$(BIN)/fetalbeat demo $(ARGS)

test: $(DEVELOPMENT) toolchain
	$(BIN)/python -m pytest --numprocesses auto --dist loadfile $(ARGS)

lint: $(DEVELOPMENT) toolchain
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	cppcheck --quiet --error-exitcode=1 --std=c11 --enable=warning,performance,portability \
		--inline-suppr -Ikernels_c/include -Ikernels_c/src -Ifirmware \
		$(filter-out tests/% evaluation/%,$(filter %.c,$(C_FILES)))

fuzz: $(DEVELOPMENT) toolchain
	$(BIN)/python -m tests.fuzz.fuzz -max_total_time=300 $(ARGS)

soak: $(RUNTIME)
	$(BIN)/python -m evaluation.performance.soak $(ARGS)

renode: $(RUNTIME) toolchain
	$(BIN)/python -m evaluation.performance.renode $(ARGS)

bench: $(PEERS) toolchain
	$(BIN)/python -m evaluation.performance.speed $(ARGS)

accuracy: $(RUNTIME)
	$(BIN)/python -m evaluation.detector.accuracy $(ARGS)
	$(BIN)/python -m evaluation.detector.front_ends $(ARGS)

report-accuracy: $(RUNTIME)
	$(BIN)/python -m evaluation.report.accuracy $(ARGS)

harder: $(RUNTIME)
	$(BIN)/python -m evaluation.detector.harder $(ARGS)

electrodes: $(RUNTIME)
	$(BIN)/python -m evaluation.electrodes $(ARGS)

hindsight: $(RUNTIME)
	$(BIN)/python -m evaluation.detector.hindsight $(ARGS)

waveform: $(RUNTIME)
	$(BIN)/python -m evaluation.detector.waveform $(ARGS)
	$(BIN)/python -m evaluation.report.waves $(ARGS)

fit: $(RUNTIME)
	$(BIN)/python -m evaluation.fit.verdict

parameters: $(RUNTIME)
	$(BIN)/python -m evaluation.fit.parameters

fit-episodes: $(DEVELOPMENT)
	$(BIN)/python -m evaluation.report.fit_episodes

long-records: $(RUNTIME)
	$(BIN)/python -m evaluation.performance.long_records $(ARGS)

generate: $(RUNTIME)
	$(BIN)/python hatch_build.py
	$(BIN)/python -m evaluation.library.generate
	$(BIN)/python hatch_build.py

toolchain:
	@sh .ci/install-toolchain

.venv/runtime.stamp: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check hatchling setuptools -e ".[firmware]"
	touch $@ .venv/extension.stamp

.venv/extension.stamp: $(EXTENSION_FILES)
	$(BIN)/python hatch_build.py
	touch $@

.venv/development.stamp: pyproject.toml
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@

.venv/peers.stamp: pyproject.toml evaluation/performance/peers.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[firmware]" \
		-r evaluation/performance/peers.txt
	touch $@
