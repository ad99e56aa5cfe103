PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PYO3_PYTHON := $(BIN)/python

.PHONY: develop test lint bench paper validate

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/python -m pip install --quiet --group dev
	touch $@

develop: $(VENV)/.installed
	VIRTUAL_ENV=$(abspath $(VENV)) $(BIN)/maturin develop --release --locked --quiet

test: develop
	cargo test --locked
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.installed
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --all-targets --features python -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --locked --no-deps
	cargo fmt --check --manifest-path benches/peers/rand_distr/Cargo.toml
	cargo clippy --locked --manifest-path benches/peers/rand_distr/Cargo.toml -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# ARGS=--publish also rewrites the figures in docs/.
bench: develop
	$(BIN)/python -m benches.run $(ARGS)

paper: develop
	$(BIN)/python -m benches.paper $(ARGS)

validate: develop
	$(BIN)/python -m validation.shapes $(filter --publish,$(ARGS))
	$(BIN)/python -m validation.distributions
	$(BIN)/python -m validation.long_table
	$(BIN)/python -m validation.planted
	$(BIN)/python -m validation.billions $(filter --publish,$(ARGS))
	$(BIN)/python -m validation.run $(ARGS)
