PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench clean

demo: $(VENV)/.run
	mkdir -p .build
	$(BIN)/oasis makeidx examples/proteins.fa -o .build/proteins.oasis
	$(BIN)/oasis search -d .build/proteins.oasis DKDGDGCITTKEL --header -n 10

test: $(VENV)/.test
	$(BIN)/oasis warm
	$(BIN)/pytest -n auto --dist worksteal $(PYTEST)

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	$(BIN)/python -m scripts.bench $(BENCH)

clean:
	rm -rf $(VENV) .build

$(VENV)/.run: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: $(VENV)/.run
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
