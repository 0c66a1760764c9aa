# Each target makes .venv and installs what it needs, at the versions in constraints.txt.
PYTHON ?= $(firstword $(foreach name,python3 python python3.14 python3.13 python3.12 python3.11,\
	$(shell $(name) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $(name))))
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e
# Compiled ahead, or where Python may write no bytecode each of many processes would do it again.
SOURCE := flows tasks schemas sql
PINNED := $(BIN)/pip pyproject.toml constraints.txt

.PHONY: demo test test-all lint benchmark docs pins

demo: .venv/product.done
	$(BIN)/creditflow demo -w demo-bank

test: .venv/dev.done
	$(BIN)/python -m compileall -q $(SOURCE)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder -q

test-all: .venv/benchmarks.done
	CREDITFLOW_LONG_TESTS=1 $(MAKE) test

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

benchmark: .venv/benchmarks.done
	$(BIN)/python -m compileall -q $(SOURCE)
	$(BIN)/python -m benchmarks.speed $(ARGS)

docs: .venv/product.done
	$(BIN)/python -m docs.reference

pins: .venv/dev.done
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --upgrade \
		--python-version 3.11 --no-header --no-annotate -o constraints.txt

$(BIN)/pip:
	$(if $(PYTHON),,$(error creditflow needs Python 3.11 or later. Install it, or name it as in `make demo PYTHON=/path/to/python`))
	$(PYTHON) -m venv .venv

.venv/product.done: $(PINNED)
	@echo "Installing creditflow in .venv, which takes a minute or two the first time"
	$(INSTALL) .
	@touch $@

.venv/%.done: $(PINNED)
	@echo "Installing creditflow[$*] in .venv, which takes a minute or two the first time"
	$(INSTALL) ".[$*]"
	@touch $@ .venv/product.done
