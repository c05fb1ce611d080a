# `make demo` and `make test` need only Rust: on Debian and Ubuntu they install LLVM if it is missing.
# `make lint`, `make api` and `make race` also need Python 3.11 or later, with its venv module.

PYTHON ?= python3
LINT := target/venv/lint

.PHONY: demo test lint api llvm

demo: llvm
	cargo run --release --features cli -- demo

test: llvm
	cargo test --workspace --features cli

lint: llvm $(LINT)/installed
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --features cli -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --workspace --no-deps --features cli
	$(LINT)/bin/ruff format --check
	$(LINT)/bin/ruff check
	$(LINT)/bin/mypy
	$(PYTHON) scripts/public_api.py --check

# Rewrites the listings in api/, after a deliberate change to the public API.
api: llvm
	$(PYTHON) scripts/public_api.py

llvm:
	@scripts/install-llvm

$(LINT)/installed: scripts/requirements.txt

target/venv/%/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	touch $@
