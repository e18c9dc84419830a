PYTHON ?= python3
VENV ?= .venv
OLDEST := .venv-oldest
BIN := $(VENV)/bin
FOLDERS := circuits sinter_tasks analysis studies cli
SOURCE_FOLDERS := $(shell find $(FOLDERS) -type d -not -name __pycache__)
PACKAGES := $(addprefix qectempo.,$(FOLDERS))
# A strict editable install links each file, so it is redone when a folder gains or loses one.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --config-settings editable_mode=strict -e
# Bytecode is written for what is imported, and not for all that is installed. The tests start many processes.
export PYTHONDONTWRITEBYTECODE :=

.PHONY: demo test test-fast compile test-oldest lint docs clean

demo: $(VENV)/installed
	$(BIN)/qectempo optimize --distance 5 7 9 11 --p 0.001 --idle-rate 1 --precision 0.1 --out out/demo

# With --pyargs, a bare "tests" would mean any installed package of that name.
test: $(VENV)/installed-dev
	$(MAKE) --no-print-directory -j 2 lint compile
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal ./tests --pyargs $(PACKAGES)

test-fast: $(VENV)/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m "not slow" tests

compile: $(VENV)/installed
	$(BIN)/python -c "from qectempo.sinter_tasks.sampling import load_compiled_code as load; load(correlated=True, closed_loops=True, leakage=True)"

# The tests again, with every dependency at the oldest version that pyproject.toml allows.
test-oldest:
	$(PYTHON) -m venv --clear $(OLDEST)
	sed -n 's/.*"\([a-z][a-z]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml | grep -v setuptools | sort -u > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check -c $(OLDEST)/pins.txt '.[cluster]' hypothesis pytest pytest-xdist
	$(OLDEST)/bin/pytest -q -n 2 tests --deselect tests/test_docs.py::test_the_reference_is_current

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p qectempo
	$(BIN)/lint-imports --no-logo --no-cache
	$(BIN)/python .ci/check_layout.py
	$(BIN)/python .ci/check_docstrings.py

docs: $(VENV)/installed-dev
	$(BIN)/python docs/generate_reference.py
	$(BIN)/mkdocs build --strict --config-file docs/site/mkdocs.yml

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(SOURCE_FOLDERS) | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/installed-dev: pyproject.toml $(SOURCE_FOLDERS) | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/installed

clean:
	rm -rf $(VENV) $(OLDEST) build *.egg-info
