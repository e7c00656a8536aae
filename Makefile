# Every target sets up what it needs in .venv. None needs root.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --editable
RIGS := host_tests/rigs:host_tests

.PHONY: sim test lint types bench bench-memory bench-local bench-sources bench-lan bench-tcp bench-ports long-ports bench-web bench-update fuzz soak clean

sim: .venv/ready-to-run  ## the firmware on this PC; CONFIG=file.json runs your own
	$(BIN)/modboard sim $(CONFIG)

test: .venv/ready  ## chip tests too, for each image that docs/developing.md says how to name
	$(BIN)/pytest -n auto $(ARGS)

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/ready  ## the source as CPython sees it, then each port against its own stubs
	$(BIN)/mypy
	$(BIN)/python tools/check_port_types.py

bench: .venv/ready  ## needs MODBOARD_PICO_IMAGE; FLASH=folder adds a column for other firmware
	PYTHONPATH=$(RIGS) $(BIN)/python host_tests/benchmarks/pico_bench.py $(FLASH)

bench-local: .venv/ready  ## rules, pulses, counters and sensors; needs MODBOARD_PICO_IMAGE
	PYTHONPATH=$(RIGS) $(BIN)/python host_tests/benchmarks/local_bench.py

bench-sources: .venv/ready  ## values from other devices; needs MODBOARD_W5500_IMAGE
	PYTHONPATH=$(RIGS) $(BIN)/python host_tests/benchmarks/sources.py

bench-lan: .venv/ready  ## needs MODBOARD_W5500_IMAGE
	PYTHONPATH=$(RIGS) $(BIN)/python host_tests/benchmarks/lan_bench.py

bench-memory: .venv/ready  ## needs images: host_tests/benchmarks/memory.py names them
	PYTHONPATH=$(RIGS) $(BIN)/python host_tests/benchmarks/memory.py

bench-tcp: .venv/ready
	$(BIN)/python host_tests/benchmarks/tcp_bench.py

bench-ports: .venv/ready
	PYTHONPATH=$(RIGS) $(BIN)/python host_tests/benchmarks/ports.py

long-ports: .venv/ready  ## 10,000 requests on the model of each ESP32 and STM32 board
	PYTHONPATH=$(RIGS) $(BIN)/python host_tests/benchmarks/ports.py long

bench-web: .venv/ready  ## its second half needs MODBOARD_W5500_IMAGE
	PYTHONPATH=$(RIGS) $(BIN)/python host_tests/benchmarks/web.py

bench-update: .venv/ready  ## needs MODBOARD_W5500_IMAGE
	PYTHONPATH=$(RIGS) $(BIN)/python host_tests/benchmarks/update.py

fuzz: .venv/ready
	$(INSTALL) '.[fuzz]'
	$(BIN)/python host_tests/fuzz/run.py --seconds 120

soak: .venv/ready
	$(BIN)/python host_tests/soak/run.py

clean:
	rm -rf .venv build dist

# The command alone, without the browser driver, the type checker and the emulator.
.venv/ready-to-run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) '.[dev]'
	touch $@ .venv/ready-to-run
