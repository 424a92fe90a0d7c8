PYTHON ?= python3
BIN := .venv/bin
# pip compiles what it installs, but not an editable project.
COMPILE := $(BIN)/python -m compileall -q server plugins dashboard datasets
# Three keep two cores busy, since many tests wait on a server or a browser.
PYTEST = pytest --numprocesses 3 --dist worksteal $(PYTEST_ARGS)
NODE_CLIENT := tests/clients/node
PROTOS := $(wildcard proto/gridwright/v1/*.proto)

.PHONY: run dashboard install browser test test-all test-lowest lint proto proto-check proto-release docs bench

run: install
	$(BIN)/gridwright study house

dashboard: install
	$(BIN)/gridwright dashboard

install: .venv/.runtime

test: lint proto-check browser $(NODE_CLIENT)/node_modules
	$(BIN)/$(PYTEST)

test-all:
	$(MAKE) test PYTEST_ARGS=--thorough

# The tests with the oldest release of each dependency that pyproject.toml allows.
test-lowest: .venv/.dev browser $(NODE_CLIENT)/node_modules
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct --compile-bytecode --editable '.[dev]'
	.venv/lowest/bin/$(PYTEST)

$(NODE_CLIENT)/node_modules: $(NODE_CLIENT)/package-lock.json
	@command -v npm || { $(call debian,nodejs npm); } || { echo "The tests need Node.js 18 or later, with npm."; exit 1; }
	cd $(NODE_CLIENT) && npm ci --no-audit --no-fund

# $(call debian,PACKAGES) installs them, if we are root on a system that has apt.
debian = [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq --no-install-recommends $(1)

# The system's Chromium if there is one, else Debian's package where we may install it, else Playwright's own.
browser: .venv/.dev
	@command -v "$$CHROMIUM" || command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| { $(call debian,chromium); } \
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
	$(BIN)/buf breaking proto --against proto/released.binpb
	$(BIN)/buf format --diff --exit-code proto
	rm -rf .venv/stubs && mkdir .venv/stubs
	$(call stubs,.venv/stubs)
	@diff -r -x __init__.py -x __pycache__ .venv/stubs/gridwright/v1 server/gridwright/v1 \
		|| { echo "The committed stubs are stale: run 'make proto'."; exit 1; }

# From then on, `make test` refuses changes that would break a client of the API as it is now.
proto-release: proto-check
	$(BIN)/buf build proto --exclude-source-info --output proto/released.binpb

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
