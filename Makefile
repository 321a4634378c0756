PYTHON ?= python3
PROFILE ?= quick
OUT ?= results
BIN := .venv/bin
READY := .venv/.installed
IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'

# The published figures have the papers' replicate counts, but 20 for the costliest studies.
IN_FULL := sparsevb irga bslope/real_data bslope/worked_example \
	gsvb/against_mcmc gsvb/mouse_ldl gsvb/rat_eye gsvb/splice_sites
COSTLY := bslope/other_rules bslope/sensitivity bslope/synthetic_study gsvb/large_scale vgpencr

.PHONY: reproduce figures record benchmarks test test-released lint lab

reproduce: $(READY)
	$(BIN)/bayesvs reproduce --profile $(PROFILE) --out "$(OUT)"

figures: $(READY)
	$(BIN)/bayesvs reproduce $(IN_FULL) --profile paper --out "$(OUT)/published"
	$(BIN)/bayesvs reproduce $(COSTLY) --profile paper --replicates 20 --out "$(OUT)/published"
	rm -rf figures
	cp -R "$(OUT)/published/figures" figures
	rm -f figures/*/*.pdf
	cp "$(OUT)/published/costs.csv" data/costs.csv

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
	$(BIN)/jupyter lab notebooks

# A .venv of too old a Python, or a broken one, is made anew.
$(READY): pyproject.toml
	@test -x $(BIN)/pip && $(BIN)/python $(IS_RECENT) || { \
		$(PYTHON) $(IS_RECENT) || { \
			echo "bayesvs needs Python 3.11 or later, which $(PYTHON) is not. Try: make PYTHON=python3.12" >&2; \
			exit 1; }; \
		$(PYTHON) -m venv --clear .venv; }
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
