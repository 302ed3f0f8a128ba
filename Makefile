PYTHON ?= python3
BIN := .venv/bin
SCENARIO ?= valkyrie-reach

# Tests that share a simulation are in one file, so a file stays in one process.
PYTEST := pytest -n 2 --dist loadfile --no-loadscope-reorder
QUICK ?= -m "not slow"

export OPENBLAS_NUM_THREADS := 1
# The tests start many processes, and each would compile the sources that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick lowest bounds test pytest lint notebooks system-packages

demo: .venv/.installed
	$(BIN)/seiko-drake run $(SCENARIO)

quick: .venv/.installed-test
	$(BIN)/$(PYTEST) $(QUICK)

# The quick tests again, with every dependency and extra at the lower bound in pyproject.toml.
lowest: .venv-lowest/.installed
	.venv-lowest/bin/$(PYTEST) $(QUICK)

.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) tests/lower_bounds.py > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --requirement .venv-lowest/pins.txt --editable .
	touch $@

# Compiled code checks no index, so a wrong one would corrupt memory in silence.
bounds:
	NUMBA_BOUNDSCHECK=1 $(MAKE) pytest

test:
	@$(MAKE) --no-print-directory --jobs 2 --keep-going pytest lint

# Left to the tests, one process would wait while the other compiles the kernels.
pytest: .venv/.installed-test system-packages .venv/node_modules/iwer
	$(BIN)/python -c "from seiko_drake.simulation.warm_up import warm_up; warm_up()"
	$(BIN)/$(PYTEST)

# In the time that the tests leave idle.
lint: .venv/.installed-test
	nice -n 19 $(BIN)/ruff check .
	nice -n 19 $(BIN)/mypy
	nice -n 19 $(BIN)/lint-imports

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

# For these 2.5 GB, pip takes a minute longer than uv.
.venv/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable ".[test]"
	touch $@ .venv/.installed

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/.installed

# The browser tests need Chromium, cameras need EGL, and a notebook draws with Graphviz. The peer of
# the protocol's tests is built on Cyclone DDS 0.10.2, which Debian 12 has and Unitree's SDKs ship.
system-packages:
	@missing=""; \
	command -v chromium >/dev/null || missing="$$missing chromium"; \
	/sbin/ldconfig -p | grep -q libEGL.so || missing="$$missing libegl1 libgl1-mesa-dri"; \
	command -v npm >/dev/null || missing="$$missing npm"; \
	command -v dot >/dev/null || missing="$$missing graphviz"; \
	command -v cc >/dev/null || missing="$$missing gcc libc6-dev"; \
	command -v idlc >/dev/null || missing="$$missing cyclonedds-tools"; \
	[ -e /usr/include/dds/dds.h ] || missing="$$missing cyclonedds-dev"; \
	if [ -z "$$missing" ]; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y $$missing; \
	else echo "Some tests need these system packages:$$missing"; fi
