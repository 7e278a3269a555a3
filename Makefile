# Needs only Python 3.11+ and make. Paths stay relative, so the checkout may have a space in its name.
PYTHON ?= python3
UV_VERSION := 0.13.15
TOOLS := .tools/uv-$(UV_VERSION)
UV := $(TOOLS)/bin/uv
BIN := .venv/bin
# Debian's postgresql-15 puts its programs here.
POSTGRES_BIN ?= /usr/lib/postgresql/15/bin
TESTS ?= tests
PYTEST := $(BIN)/pytest -n 2 --dist worksteal

# Company networks often sign their package mirror with a certificate that only the system trusts.
export UV_SYSTEM_CERTS ?= true
# Without cached bytecode, each process that starts spends seconds compiling the same libraries.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo serve test lint test-postgres install install-alerts install-dev install-bench

help:
	@echo "make demo           serve a simulated fleet, with no key needed"
	@echo "make serve          serve your own data (options: make serve ARGS='--port 9000')"
	@echo "make test           run every check"
	@echo "make test-postgres  run the tests on the Postgres in POSTGRES_BIN ($(POSTGRES_BIN))"
	@echo "make install        only install, giving $(BIN)/cellspan"
	@echo "make install-alerts install what e-mail and chat alerts need too"
	@echo "make install-bench  install what the benchmarks need too"

demo: install
	@exec $(BIN)/cellspan serve --demo $(ARGS)

serve: install
	@exec $(BIN)/cellspan serve $(ARGS)

test: lint
	$(PYTEST) $(TESTS)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-postgres: install-dev
	$(BIN)/python -m tests.operations.system_postgres "$(POSTGRES_BIN)" $(PYTEST) $(TESTS)

# --inexact leaves alone whatever else is installed, such as the benchmarks' packages.
install: $(UV)
	@$(UV) sync --locked --inexact --no-dev --python "$(PYTHON)"

install-alerts: $(UV)
	@$(UV) sync --locked --inexact --no-dev --extra alerts --python "$(PYTHON)"

install-dev: $(UV)
	@$(UV) sync --locked --inexact --python "$(PYTHON)"

install-bench: $(UV)
	@$(UV) sync --locked --all-groups --python "$(PYTHON)"

$(UV):
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Cellspan needs Python 3.11 or later. Name one: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 1; }
	@echo "Installing uv $(UV_VERSION) into $(TOOLS)"
	@if "$(PYTHON)" -m pip --version >/dev/null 2>&1; then \
		PIP_ROOT_USER_ACTION=ignore "$(PYTHON)" -m pip install --quiet --upgrade --target $(TOOLS) uv==$(UV_VERSION); \
	else \
		"$(PYTHON)" -m venv $(TOOLS) && $(TOOLS)/bin/python -m pip install --quiet uv==$(UV_VERSION); \
	fi
