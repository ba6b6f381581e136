PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The tests run side by side already, and their matrices are too small to share out.
test campaigns: export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test campaigns lint benchmarks

demo: $(VENV)/has-product
	$(BIN)/ttdc compile examples/paper.toml -o build/paper
	$(BIN)/ttdc report build/paper/image.json -o build/paper/report.html

test: $(VENV)/has-tools
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

campaigns: $(VENV)/has-tools
	$(BIN)/pytest -n auto --maxprocesses 4 -m campaign

lint: $(VENV)/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

benchmarks: $(VENV)/has-tools
	$(BIN)/python benchmarks/quality.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/shaped.py
	$(BIN)/python benchmarks/scenes.py
	$(BIN)/python benchmarks/diagnosis.py
	$(BIN)/python benchmarks/alignment.py
	$(BIN)/python benchmarks/measuring.py

$(VENV)/has-product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q ttdcompiler sim
	touch $@

$(VENV)/has-tools: $(VENV)/has-product
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@
