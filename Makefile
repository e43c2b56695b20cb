# Each target first installs what it needs into .venv, from the pinned constraints.
PYTHON ?= python3
# OR-Tools has wheels for these versions only.
SUPPORTED = $(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info[:2] <= (3, 14) else \
	"sipcore needs Python 3.11 to 3.14, and this is %d.%d. Choose another, as in: make PYTHON=python3.12" % sys.version_info[:2])'
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: paper chapters test lint check book book-test floors benchmark lab constraints

paper: .venv/ready
	$(BIN)/sipcore reproduce

chapters: .venv/ready
	$(BIN)/sipcore reproduce 1 2 3 4 5

test: .venv/ready-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/ready-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

check: .venv/ready
	$(BIN)/sipcore reproduce --check --exact

book: .venv/ready-book
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir notebooks . output/book

# It needs Chromium or Chrome.
book-test: book .venv/ready-test
	$(BIN)/pytest tests/book_in_a_browser.py

# A short test on the oldest version of each dependency that pyproject.toml allows.
floors:
	@$(SUPPORTED)
	$(PYTHON) -m venv --clear output/floors
	output/floors/bin/python -m pip install --quiet --disable-pip-version-check --editable . pytest hypothesis \
		$$($(PYTHON) -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'])" | sed 's/>=/==/g')
	output/floors/bin/pytest -m smoke

benchmark: .venv/ready-benchmark
	$(BIN)/sipcore reproduce benchmark

lab: .venv/ready
	$(BIN)/jupyter lab --ServerApp.root_dir=. notebooks/0_overview.ipynb

# Pins the newest versions that pyproject.toml allows. The newest soupsieve would shut out Debian 12's Python 3.11.2.
constraints:
	@$(SUPPORTED)
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev,benchmark]"
	$(BIN)/python -m pip freeze --exclude-editable --exclude soupsieve > constraints.txt

# Pip would compile each file on one core, the packages' tests too, and that would double the time.
.venv/ready: pyproject.toml constraints.txt
	@$(SUPPORTED)
	@# An environment that another Python has made would keep its links to that one.
	@[ "$$($(BIN)/python -V 2>&1)" = "$$($(PYTHON) -V)" ] || rm -rf .venv
	$(PYTHON) -m venv .venv
	$(INSTALL) --no-compile --editable .
	$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib sipcore || true
	touch $@

# One of the extras in pyproject.toml.
.venv/ready-%: .venv/ready
	$(INSTALL) --editable ".[$*]"
	touch $@
