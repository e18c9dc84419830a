PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := circuits sinter_tasks analysis studies cli
PACKAGES := $(addprefix qectempo.,$(FOLDERS))
# A strict editable install links each file, so it is redone when a folder gains or loses one.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --config-settings editable_mode=strict -e

.PHONY: demo test lint docs clean

demo: $(VENV)/installed
	$(BIN)/qectempo optimize --distance 5 7 9 11 --p 0.015 --idle-rate 1 --max-seconds 30 --out out/demo

test: lint
	$(BIN)/pytest -q -n 2 tests --pyargs $(PACKAGES)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(addprefix -p ,$(PACKAGES))

docs: $(VENV)/installed
	$(BIN)/python docs/generate_reference.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/installed-dev: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/installed

clean:
	rm -rf $(VENV) build *.egg-info
