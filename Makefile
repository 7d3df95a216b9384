PG_CONFIG ?= $(or $(wildcard /usr/lib/postgresql/15/bin/pg_config),pg_config)
CARGO_TARGET_DIR ?= target
export PATH := $(PATH):$(HOME)/.cargo/bin
export PG_CONFIG CARGO_TARGET_DIR
export PGRX_PG_CONFIG_PATH = $(shell command -v $(PG_CONFIG))

VERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" rdb2rdf.control)
FEATURES = --no-default-features --features rdb2rdf/pg$(shell $(PG_CONFIG) --version | sed 's/^[^0-9]*\([0-9]*\).*/\1/')
SCRIPT := $(CARGO_TARGET_DIR)/rdb2rdf--$(VERSION).sql
DEMO := $(or $(TMPDIR),/tmp)/rdb2rdf-demo-$(shell id -u)

.PHONY: build install install-built demo demo-stop test bench check run-demo run-tests run-bench

build:
	cargo build --release --locked --package rdb2rdf $(FEATURES)
	cat sql/install/*.sql > $(SCRIPT)

install: build
	$(MAKE) --no-print-directory install-built

install-built:
	install -d "$(DESTDIR)$$($(PG_CONFIG) --pkglibdir)" "$(DESTDIR)$$($(PG_CONFIG) --sharedir)/extension"
	install -m 755 $(CARGO_TARGET_DIR)/release/librdb2rdf.so "$(DESTDIR)$$($(PG_CONFIG) --pkglibdir)/rdb2rdf.so"
	install -m 644 rdb2rdf.control $(SCRIPT) "$(DESTDIR)$$($(PG_CONFIG) --sharedir)/extension"

# The second make finds the PostgreSQL that the set-up may just have installed.
demo test bench:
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
	shellcheck scripts/* .ci/run
	$(CARGO_TARGET_DIR)/python/bin/ruff check --no-cache pgrx-tests/peers
	$(CARGO_TARGET_DIR)/python/bin/mypy --strict --cache-dir $(CARGO_TARGET_DIR)/mypy pgrx-tests/peers

run-tests: check build
	scripts/server run cargo test --locked --workspace $(FEATURES) -- $(TESTS)

# ROWS, QUERIES, ROUNDS and SMALL narrow a run: see pgrx-tests/src/bin/bench/main.rs. The client is optimized too,
# because its time to fetch rows is part of each query's.
run-bench: build
	scripts/server run cargo run --release --locked --package rdb2rdf-tests --bin $(or $(BENCH),bench)
