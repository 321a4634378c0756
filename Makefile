PYTHON ?= python3
PROFILE ?= quick
OUT ?= results
BIN := .venv/bin
READY := .venv/.installed
IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'

.PHONY: reproduce figures book record benchmarks test test-released lint lab

reproduce: $(READY)
	$(BIN)/bayesvs reproduce --profile $(PROFILE) --out "$(OUT)"

figures: $(READY)
	$(BIN)/bayesvs reproduce --profile paper --out "$(OUT)/published" $(if $(AT_MOST),--at-most $(AT_MOST))
	$(BIN)/bayesvs reproduce tutorials calibration --profile paper --out "$(OUT)/published"
	$(BIN)/python tools/publish.py "$(OUT)/published"

book: $(READY)
	$(BIN)/sphinx-build --fail-on-warning --quiet --conf-dir docs --doctree-dir docs/_build/doctrees . docs/_build/html

record: $(READY)
	$(BIN)/python -m bayesvs.reproduce.record $(NOTEBOOKS)

benchmarks: $(READY)
	$(BIN)/bayesvs reproduce benchmarks --out "$(OUT)/benchmarks"
	cp "$(OUT)/benchmarks/benchmarks.md" docs/benchmarks.md

test: $(READY)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-released: $(READY)
	$(BIN)/pytest tests/released/every_notebook.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

lab: $(READY)
	$(BIN)/jupyter lab notebooks/start_here.ipynb

# A .venv of too old a Python, or a broken one, is made anew.
$(READY): pyproject.toml
	@test -x $(BIN)/pip && $(BIN)/python $(IS_RECENT) || { \
		$(PYTHON) $(IS_RECENT) || { \
			echo "bayesvs needs Python 3.11 or later, which $(PYTHON) is not. Try: make PYTHON=python3.12" >&2; \
			exit 1; }; \
		$(PYTHON) -m venv --clear .venv; }
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
