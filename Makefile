CARGO := scripts/cargo
# One profile and one set of packages everywhere, so that dependencies compile once.
ALL := --release --workspace --locked
HEX := --release --locked --manifest-path examples/hex/Cargo.toml

.PHONY: run test build dist hex e2e lint generate

# Trains Connect Four into runs/, or goes on training.
run: build
	@target/release/kumite run examples/connect4.yaml

# Every test that needs no cluster.
test:
	$(CARGO) test $(ALL)

# Leaves target/release/kumite and target/release/kumite-operator.
build:
	$(CARGO) build $(ALL)

# Leaves the archive, the chart and their checksums in dist/. See docs/install.md.
dist: build
	scripts/dist

# The example of a game in a crate of its own.
hex:
	$(CARGO) test $(HEX)
	$(CARGO) build $(HEX)

# The cluster tests, and those against other programs. See docs/kubernetes.md.
e2e: build hex
	e2e/run

lint:
	$(CARGO) fmt --all --check
	$(CARGO) clippy $(ALL) --all-targets -- --deny warnings
	$(CARGO) fmt --manifest-path examples/hex/Cargo.toml --check
	$(CARGO) clippy $(HEX) --all-targets -- --deny warnings
	scripts/lint

# Rewrites the CRD and the manifest reference from the types.
generate:
	KUMITE_GENERATE=1 $(CARGO) test $(ALL) --test generated
