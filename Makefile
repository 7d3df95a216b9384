PG_CONFIG ?= $(or $(wildcard /usr/lib/postgresql/15/bin/pg_config),pg_config)
CARGO_TARGET_DIR ?= target
export PATH := $(PATH):$(HOME)/.cargo/bin
export PG_CONFIG CARGO_TARGET_DIR
export PGRX_PG_CONFIG_PATH = $(shell command -v $(PG_CONFIG))

VERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" rdb2rdf.control)
MAJOR = $(shell $(PG_CONFIG) --version | sed 's/^[^0-9]*\([0-9]*\).*/\1/')
FEATURES = --no-default-features --features rdb2rdf/pg$(MAJOR)
SCRIPT := $(CARGO_TARGET_DIR)/rdb2rdf--$(VERSION).sql
LIBRARY_FOLDER = $(DESTDIR)$(shell $(PG_CONFIG) --pkglibdir)
EXTENSION_FOLDER = $(DESTDIR)$(shell $(PG_CONFIG) --sharedir)/extension
PACKAGES = $(CARGO_TARGET_DIR)/packages
DEMO := $(or $(TMPDIR),/tmp)/rdb2rdf-demo-$(shell id -u)
PYTHON = $(CARGO_TARGET_DIR)/python/bin/python

# A debug build takes the whole workspace's features, so that it shares its dependencies with the tests.
RDB2RDF_BUILD ?= release
BUILD_FLAGS_release = --release --package rdb2rdf
BUILD_FLAGS_debug = --workspace --lib

# In the rule for these goals, $* is the major version.
CONDA_GOALS = test-pg16 test-pg17 test-pg18
CONDA_TARGET = $(abspath $(CARGO_TARGET_DIR))/pg$*
CONDA_SERVER = $(CONDA_TARGET)/postgresql
ON_CONDA_SERVER = PG_CONFIG=$(CONDA_SERVER)/bin/pg_config CARGO_TARGET_DIR=$(CONDA_TARGET) RDB2RDF_BUILD=debug
NEED_RELEASE_BUILD = compact::real_files:: a_document_past_a_limit packages:: public_data:: query_data:: tpch:: long_lists_and_cycles three_thousand_properties
# conda-forge builds PostgreSQL 16 without ICU.
NOT_ON_PG16 = whatever_the_databases_collation

.PHONY: build install install-built package demo demo-stop test bench check run-demo run-tests run-bench
.PHONY: $(CONDA_GOALS) $(addprefix run-,$(CONDA_GOALS))

# The script is renamed into place, because a server may be installing it meanwhile.
build:
	cargo build --locked $(BUILD_FLAGS_$(RDB2RDF_BUILD)) $(FEATURES)
	cat sql/install/*.sql > $(SCRIPT).new && mv $(SCRIPT).new $(SCRIPT)

install: build
	$(MAKE) --no-print-directory install-built

install-built:
	install -d "$(LIBRARY_FOLDER)" "$(EXTENSION_FOLDER)"
	install -m 755 $(CARGO_TARGET_DIR)/$(RDB2RDF_BUILD)/librdb2rdf.so "$(LIBRARY_FOLDER)/rdb2rdf.so"
	install -m 644 rdb2rdf.control $(SCRIPT) $(wildcard sql/upgrade/rdb2rdf--*--*.sql) "$(EXTENSION_FOLDER)"

package: build
	scripts/package $(VERSION) $(MAJOR) $(PACKAGES)

# The second make finds the PostgreSQL that the set-up may just have installed.
demo test bench $(CONDA_GOALS):
	scripts/setup $@
	env -u PGRX_PG_CONFIG_PATH $(if $(filter file,$(origin PG_CONFIG)),-u PG_CONFIG) $(MAKE) --no-print-directory run-$(@:test=tests)

run-demo: build demo-stop
	scripts/server start $(DEMO)
	cd examples && $(DEMO)/psql --quiet --set ON_ERROR_STOP=1 --file demo.sql
	@printf '\nThe server is still running. Open psql there with\n\n    %s\n\nand remove it with: make demo-stop\n' $(DEMO)/psql

demo-stop:
	@scripts/server stop $(DEMO)

check:
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets $(FEATURES) -- --deny warnings
	shellcheck scripts/* .ci/run examples/clients/*.sh
	$(PYTHON) -m ruff check --no-cache pgrx-tests/peers examples/clients/*.py
	$(PYTHON) -m mypy --strict --cache-dir $(CARGO_TARGET_DIR)/mypy pgrx-tests/peers examples/clients/*.py
	npm run --silent --prefix examples/clients check

run-tests: check build
	scripts/server run cargo test --locked --workspace $(FEATURES) -- $(TESTS)

# Only the extension is built again, from a copy of the dependencies. The suite is a client, and fits any server.
$(addprefix run-,$(CONDA_GOALS)): run-test-pg%:
	scripts/install-postgresql $* $(CONDA_SERVER)
	cargo test --locked --workspace $(FEATURES) --test suite --no-run
	scripts/seed-target $(CARGO_TARGET_DIR)/debug $(CONDA_TARGET)/debug
	$(MAKE) --no-print-directory build $(ON_CONDA_SERVER)
	$(ON_CONDA_SERVER) scripts/server run cargo test --locked --workspace $(FEATURES) --target-dir $(CARGO_TARGET_DIR) --test suite \
		-- $(addprefix --skip ,$(NEED_RELEASE_BUILD) $(NOT_ON_PG$*)) $(TESTS)

# ROWS, QUERIES, ROUNDS and SMALL narrow a run: see pgrx-tests/src/bin/bench/main.rs. The client is optimized too,
# because its time to fetch rows is part of each query's.
run-bench: build
	scripts/server run cargo run --release --locked --package rdb2rdf-tests --bin $(or $(BENCH),bench)
