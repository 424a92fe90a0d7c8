PYTHON ?= python3
BIN := .venv/bin
# pip compiles what it installs, but not an editable project.
COMPILE := $(BIN)/python -m compileall -q server plugins dashboard datasets
PROTOS := $(wildcard proto/gridwright/v1/*.proto)

.PHONY: run dashboard install browser test test-all lint proto proto-check docs bench

run: install
	$(BIN)/gridwright study house

dashboard: install
	$(BIN)/gridwright dashboard

install: .venv/.runtime

test: lint proto-check browser
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(PYTEST_ARGS)

test-all:
	$(MAKE) test PYTEST_ARGS=--thorough

# The system's Chromium if there is one, else Debian's package where we may install it, else Playwright's own.
browser: .venv/.dev
	@command -v "$$CHROMIUM" || command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| { [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq --no-install-recommends chromium; } \
		|| $(BIN)/playwright install chromium \
		|| { echo "The tests need Chromium: install it, or set CHROMIUM to its path."; exit 1; }

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# $(call stubs,FOLDER) writes the Python stubs below FOLDER.
stubs = $(BIN)/python -m grpc_tools.protoc -I proto \
	--plugin=$(BIN)/protoc-gen-mypy --plugin=$(BIN)/protoc-gen-mypy_grpc \
	--python_out=$(1) --grpc_python_out=$(1) --mypy_out=quiet:$(1) --mypy_grpc_out=quiet,only_sync:$(1) $(PROTOS)

proto: .venv/.dev
	rm -f server/gridwright/v1/*_pb2*
	$(call stubs,server)

proto-check: .venv/.dev
	$(BIN)/buf lint proto
	$(BIN)/buf format --diff --exit-code proto
	rm -rf .venv/stubs && mkdir .venv/stubs
	$(call stubs,.venv/stubs)
	@diff -r -x __init__.py -x __pycache__ .venv/stubs/gridwright/v1 server/gridwright/v1 \
		|| { echo "The committed stubs are stale: run 'make proto'."; exit 1; }

docs: .venv/.dev
	PYTHONPATH=tests $(BIN)/python -m support.reference

bench: .venv/.bench browser
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(BENCH_ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(COMPILE)
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	$(COMPILE)
	touch $@ .venv/.runtime
