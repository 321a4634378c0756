PYTHON ?= python3
PROFILE ?= quick
OUT ?= results
BIN := .venv/bin
READY := .venv/.installed

.PHONY: reproduce test lint lab

reproduce: $(READY)
	$(BIN)/bayesvs reproduce --profile $(PROFILE) --out "$(OUT)"

test: $(READY)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)
	$(BIN)/jupyter lab notebooks

$(READY): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
