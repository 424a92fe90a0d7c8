PYTHON ?= python3
BIN := .venv/bin
# pip compiles what it installs, but not an editable project.
COMPILE := $(BIN)/python -m compileall -q server plugins dashboard datasets
PROTOS := $(wildcard proto/gridwright/v1/*.proto)

.PHONY: run install test lint proto proto-check docs bench

run: install
	$(BIN)/gridwright study house

install: .venv/.runtime

test: lint proto-check
	$(BIN)/pytest --numprocesses 2 --dist worksteal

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

bench: .venv/.bench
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
