PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv/lowest

.PHONY: run test test-lowest lint bench

run: .venv/installed-app .venv/compiled
	$(BIN)/streamlit run app.py

test: .venv/installed-dev .venv/compiled
	$(BIN)/pytest $(ARGS)

# Every package with a lower bound in pyproject.toml is held at that bound.
test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/pytest $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

bench: .venv/installed-bench .venv/compiled
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed-app: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed-app

# An editable install compiles nothing, which the first run would pay for.
.venv/compiled: pyproject.toml
	$(BIN)/python -m compileall -q tlals_core tlals_app
	$(BIN)/python -m tlals_app.warm_up
	touch $@

.venv/installed-bench: .venv/installed-dev
	$(BIN)/pip install --quiet --editable ".[bench]"
	touch $@

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	grep -o '"[^" ]\+>=[0-9.]*"' $< | sed 's/"//g; s/\[.*\]//; s/>=/==/' > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/bounds.txt --editable ".[dev]"
	touch $@
