PYTHON ?= python3
BIN := .venv/bin
SCENARIO ?= valkyrie-reach
QUICK ?= -n 2 --dist loadfile -m "not slow"

.PHONY: demo quick lowest bounds test notebooks system-packages

demo: .venv/.installed
	$(BIN)/seiko-drake run $(SCENARIO)

quick: .venv/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(QUICK)

# The quick tests again, with every dependency and extra at the lower bound in pyproject.toml.
lowest: .venv-lowest/.installed
	OPENBLAS_NUM_THREADS=1 .venv-lowest/bin/pytest $(QUICK)

.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) tests/lower_bounds.py > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --requirement .venv-lowest/pins.txt --editable .
	touch $@

# Compiled code checks no index, so a wrong one would corrupt memory in silence.
bounds: .venv/.installed-test
	NUMBA_BOUNDSCHECK=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile \
		tests/qp tests/control tests/simulation tests/systems tests/walking tests/stress

# Tests that share a simulation are in one file, so a file stays in one process.
test: .venv/.installed-test system-packages .venv/node_modules/iwer
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: .venv/.installed-notebooks
	$(BIN)/jupyter notebook notebooks

# The emulated headset of the browser tests.
.venv/node_modules/iwer: | $(BIN)/python system-packages
	npm install --silent --no-save --ignore-scripts --prefix .venv iwer@2.5.0

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/.installed

# The browser tests need Chromium, and a notebook draws its diagram with Graphviz. The peer of the
# protocol's tests is built on Cyclone DDS 0.10.2, which Debian 12 has and Unitree's SDKs ship.
system-packages:
	@missing=""; \
	command -v chromium >/dev/null || missing="$$missing chromium"; \
	command -v npm >/dev/null || missing="$$missing npm"; \
	command -v dot >/dev/null || missing="$$missing graphviz"; \
	command -v cc >/dev/null || missing="$$missing gcc libc6-dev"; \
	command -v idlc >/dev/null || missing="$$missing cyclonedds-tools"; \
	[ -e /usr/include/dds/dds.h ] || missing="$$missing cyclonedds-dev"; \
	if [ -z "$$missing" ]; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y $$missing; \
	else echo "Some tests need these system packages:$$missing"; fi
