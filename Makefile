PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FILE ?= docs/protocol.md

.PHONY: install demo lint test test-slow test-exhaustive bench

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	@mkdir -p build
	$(BIN)/icehuff compress --force '$(FILE)' -o build/demo.gz
	$(BIN)/icehuff decompress --force build/demo.gz -o build/demo.out
	@cmp '$(FILE)' build/demo.out && echo "build/demo.out is identical to $(FILE)"

# The checkers cannot see through the editable install, so they get the package's real shape as links.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@mkdir -p build/typed/icehuff
	@ln -sfn ../../../hdl ../../../boards ../../../sim ../../../host build/typed/icehuff/
	PYTHONPATH=build/typed $(BIN)/lint-imports --no-cache --no-logo
	MYPYPATH=build/typed $(BIN)/mypy -p icehuff.hdl -p icehuff.boards -p icehuff.sim -p icehuff.host

test: install
	$(BIN)/pytest -n auto --dist loadfile

test-slow: install
	$(BIN)/pytest -n auto -m 'slow and not exhaustive'

test-exhaustive: install
	$(BIN)/pytest -n auto -m exhaustive

bench: install
	$(BIN)/python -m tools.bench $(PARTS) $(if $(CORE),--core '$(CORE)')
