PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs bench

demo: .venv/.run
	rm -rf demo
	$(BIN)/pathcost example demo/study
	$(BIN)/pathcost run demo/study -o demo/out

test: .venv/.dev
	$(BIN)/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/python docs/generate.py

bench: .bench/venv/.ready
	.bench/venv/bin/python -m benchmarks $(ARGS)

.bench/venv/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .bench/venv
	.bench/venv/bin/python -m pip install -q -c constraints.txt -e ".[all]" duckdb pypsa==1.4.0
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	touch $@
