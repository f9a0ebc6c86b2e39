PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install lint test test-slow

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# mypy cannot see through the editable install, so it gets the package's real shape as links.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typed/icehuff
	ln -sfn ../../../hdl ../../../boards ../../../sim ../../../host build/typed/icehuff/
	MYPYPATH=build/typed $(BIN)/mypy -p icehuff.hdl -p icehuff.boards -p icehuff.sim -p icehuff.host

test: install
	$(BIN)/pytest -n auto

test-slow: install
	$(BIN)/pytest -n auto -m slow
