CARGO := scripts/cargo
# One profile and one set of packages everywhere, so that dependencies compile once.
ALL := --release --workspace --locked

.PHONY: run test build e2e lint generate

# Trains Connect Four into runs/, or goes on training.
run: build
	@target/release/kumite run examples/connect4.yaml

# Every test that needs no cluster.
test:
	$(CARGO) test $(ALL)

# Leaves target/release/kumite and target/release/kumite-operator.
build:
	$(CARGO) build $(ALL)

# The cluster tests. See docs/kubernetes.md.
e2e: build
	e2e/run

lint:
	$(CARGO) fmt --all --check
	$(CARGO) clippy $(ALL) --all-targets -- --deny warnings
	scripts/lint

# Rewrites the CRD and the manifest reference from the types.
generate:
	KUMITE_GENERATE=1 $(CARGO) test $(ALL) --test generated
