# `make demo` and `make test` need only Rust. If its toolchain has no LLVM, they install Debian's.
# `make test-mpi` and `make race-mpi` install Open MPI.
# `make lint`, `make prove`, `make race` and `make tpch` also need Python 3.11 or later, with venv.

# The commit of the last release, whose API `make semver` holds us to.
RELEASE := 6bfb85b

PYTHON ?= python3
LINT := target/venv/lint
PROVER := target/venv/prove
RACE := target/venv/race
TPCH := target/venv/tpch
PATHS := target/venv/paths
PEERS := benches/peers
LIST_API := --manifest-path scripts/list-api/Cargo.toml --target-dir target/list-api
CRATES := einstream llvm-codegen
# The features that adapt other crates. With `cli`, they turn on all but the choices of LLVM.
ADAPTERS := faer,nalgebra-sparse,petgraph,serde
TESTED := --workspace --features cli,$(ADAPTERS)

.PHONY: mpi test-mpi api-mpi listing-mpi race-mpi
.PHONY: demo test test-arm test-arm-short lint prove api listings semver race tpch paths chart llvm
.DELETE_ON_ERROR:

demo: llvm
	cargo run --release --features cli -- demo

# A test resolves every feature offline, so their crates are fetched first.
test: llvm
	-@cargo tree --quiet --all-features >/dev/null
	cargo test $(TESTED) --no-fail-fast

# Tests and lints all that the `mpi` feature adds, and checks its listing.
test-mpi: listing-mpi
	cargo test --features cli,mpi --test distributed
	cargo clippy --features cli,mpi --lib --bins --test distributed --bench distributed --example 'distributed_*' \
	    -- -D warnings
	@diff -u api/einstream-mpi.txt target/api/einstream-mpi.txt || \
	    { echo 'The public API changed. If that is meant, run `make api-mpi`.'; exit 1; }

api-mpi: listing-mpi
	cp target/api/einstream-mpi.txt api

listing-mpi: llvm mpi
	RUSTDOC=$(CURDIR)/scripts/unstable-rustdoc RUSTDOCFLAGS="-D warnings -Zunstable-options --output-format json" \
	    cargo doc --no-deps --lib --features cli,mpi --target-dir target
	mkdir -p target/api
	cargo run --quiet --locked $(LIST_API) target/doc/einstream.json \
	    | grep -E 'distributed|einstream::mpi|ReadOptions::share' > target/api/einstream-mpi.txt

# Cross-builds for AArch64 and runs under qemu. EINSTREAM_CASES sets the number of random cases.
test-arm:
	scripts/cargo-arm test --workspace --no-fail-fast --lib --test suite -- $(ARM_TESTS)
	scripts/cargo-arm test --workspace --no-fail-fast --test behaviour --test elementary

# The part of those that CI has time for. A name that matches no test is an error.
test-arm-short:
	scripts/cargo-arm test --workspace --test suite -- --exact $(SHORT_ARM_TESTS) --list \
	    | grep '^$(words $(SHORT_ARM_TESTS)) tests,'
	EINSTREAM_CASES=10 scripts/cargo-arm test --workspace --test suite -- --exact $(SHORT_ARM_TESTS)

SHORT_ARM_TESTS := \
    agreement::any_expression_agrees_with_the_reference \
    agreement::lanes_tiles_and_threads_agree_with_the_reference \
    blocks::blocks_add_to_what_a_result_holds \
    prepared::results_are_written_and_added_inside_their_arrays_at_every_cpu_level \
    safety::tails_of_every_length_stay_inside_their_arrays_at_every_cpu_level \
    threads::one_huge_row_gives_the_same_result_on_any_number_of_threads

# Those that depend on the CPU or its memory order.
ARM_TESTS ?= agreement:: safety:: regular_rows:: threads:: disk_cache:: runtime:: host:: \
    blocks:: prepared:: workspaces:: passes:: float_functions:: running_sum filters_select

lint: llvm listings $(LINT)/installed
	cargo fmt --all --check
	rustfmt --check --edition 2024 src/plan/schedule/passes/*.rs
	cargo fmt --manifest-path $(PEERS)/rust/Cargo.toml --check
	cargo fmt --manifest-path scripts/list-api/Cargo.toml --check
	cargo clippy $(LIST_API) -- -D warnings
	cargo clippy --workspace --all-targets --features cli,$(ADAPTERS) -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --workspace --no-deps --features cli,$(ADAPTERS)
	$(LINT)/bin/ruff format --check
	$(LINT)/bin/ruff check
	$(LINT)/bin/mypy
	sha256sum --check --quiet tests/releases/*.sha256
	@for crate in $(CRATES); do diff -u api/$$crate.txt target/api/$$crate.txt || changed=1; done; \
	    [ -z "$$changed" ] || { echo 'The public API changed. If that is meant, run `make api`.'; exit 1; }

# `make prove ONLY="sum overlap"` checks the programs named so. Beside `make test`, it shares that build.
prove: llvm $(PROVER)/installed
	rm -rf target/proof
	EINSTREAM_PROOF_DIR=$(CURDIR)/target/proof \
	    cargo test $(if $(filter test,$(MAKECMDGOALS)),$(TESTED)) --lib stream::proof
	PYTHONPATH=scripts $(PROVER)/bin/python -B -m unittest --quiet prove.test_prover
	PYTHONPATH=scripts $(PROVER)/bin/python -B -m prove target/proof $(ONLY)

# Rewrites the listings in api/, after a deliberate change to the public API.
api: listings
	cp $(CRATES:%=target/api/%.txt) api

listings: llvm
	scripts/rustdoc-json . target/api io,$(ADAPTERS)
	for crate in $(CRATES); do \
	    cargo run --quiet --locked $(LIST_API) target/api/doc/$$(echo $$crate | tr - _).json \
	        > target/api/$$crate.txt || exit; \
	done

semver: llvm api/$(RELEASE).tar.gz
	scripts/check-semver api/$(RELEASE).tar.gz io,$(ADAPTERS)

# Made once and committed, so that `make semver` works in a checkout without history.
api/%.tar.gz:
	git archive -9 --output $@ $* -- . ':!api' ':!benches/peers' ':!docs' ':!fuzz'

# Races the command line against other libraries. For example:
#     make race SUITES="sparse dense" JOBS=product ROUNDS=5 TABLE=results.md
#     make race DATA=folder THREADS="1 2" KERNELS="spmv add" INPUTS="rmat usroads" PREPARE=1
# The last five options are for the suite `kernels`, and choose it alone.
SUITES ?= $(if $(DATA)$(THREADS)$(KERNELS)$(INPUTS)$(PREPARE),kernels,$(if $(JOBS),,kernels) programs sparse tensors dense)
OTHER_SUITES = $(filter-out kernels,$(SUITES))
# In that suite every contender keeps freed memory, so page faults are not timed, unless DEFAULT_HEAP=1.
KEPT_HEAP := MALLOC_MMAP_MAX_=0 MALLOC_TRIM_THRESHOLD_=68719476736 MALLOC_ARENA_MAX=1
race: llvm $(RACE)/installed target/race/loops.so
	cargo build --release --features cli --target-dir target
	$(if $(TABLE),: > "$(TABLE)")
ifneq ($(filter kernels,$(SUITES)),)
	RUSTFLAGS="-C target-cpu=native" \
	    cargo build --release --manifest-path $(PEERS)/rust/Cargo.toml --target-dir target/race/rust
	$(if $(DEFAULT_HEAP),,$(KEPT_HEAP)) $(call racer,race.py) $(strip $(CHOICES))
endif
ifneq ($(OTHER_SUITES),)
	$(call racer,suites.py) --suites $(OTHER_SUITES) $(if $(JOBS),--jobs "$(JOBS)")
endif

# Each BLAS runs the best code that it has for the CPU. TBLIS would take one that it does not know as generic.
BLAS := env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE OPENBLAS_NUM_THREADS=1
BLIS = $(shell grep -qs avx512vl /proc/cpuinfo && echo BLIS_ARCH_TYPE=skx)
racer = $(BLAS) $(BLIS) $(RACE)/bin/python -B $(PEERS)/$1 --program target/release/einstream \
    $(if $(ROUNDS),--rounds $(ROUNDS)) $(if $(TABLE),--table "$(TABLE)")
CHOICES = $(if $(DATA),--data "$(DATA)") $(if $(THREADS),--threads $(THREADS)) \
    $(if $(KERNELS),--kernels $(KERNELS)) $(if $(INPUTS),--inputs $(INPUTS)) $(if $(PREPARE),--prepare)

# Races two ranks against one engine and against PETSc, and measures the memory of one rank and of four.
ON_RANKS = cargo bench --quiet --features mpi --bench distributed \
    --config 'target."cfg(unix)".runner = "scripts/mpirun -n $(1)"'
race-mpi: llvm target/race/petsc.so
	PETSC_PEER=$(CURDIR)/target/race/petsc.so $(call ON_RANKS,2)
	for way in blocks entries; do $(call ON_RANKS,1) -- $$way && $(call ON_RANKS,4) -- $$way || exit; done

target/race/petsc.so: $(PEERS)/petsc.c
	scripts/install-mpi libpetsc-real-dev pkg-config
	mkdir -p $(@D)
	mpicc -O2 -fPIC -Wall -shared $< $$(pkg-config --cflags --libs petsc) -o $@

# Races TPC-H's queries 5 and 9 against DuckDB. SCALE sets the scale factor.
tpch: llvm $(TPCH)/installed
	cargo build --release --features cli --target-dir target
	$(TPCH)/bin/python -B $(PEERS)/tpch.py --program target/release/einstream --data target/tpch \
	    $(if $(SCALE),--scale $(SCALE))

# Sets the cost of our contraction paths beside cotengra's.
paths: llvm $(PATHS)/installed
	cargo build --release --features cli --target-dir target
	$(PATHS)/bin/python -B $(PEERS)/networks.py --program target/release/einstream

# Redraws the manual's chart from its table.
chart:
	$(PYTHON) $(PEERS)/chart.py docs/performance.md docs/performance.svg

# Linking with -ffast-math would change how the whole process treats subnormal numbers.
target/race/loops.so: $(PEERS)/loops.c
	mkdir -p $(@D)
	gcc -O3 -march=native -ffast-math -fopenmp -fPIC -Wall -c $< -o $(@D)/loops.o
	gcc -shared -fopenmp $(@D)/loops.o -o $@

llvm:
	@scripts/install-llvm

mpi:
	@scripts/install-mpi

$(LINT)/installed: scripts/requirements.txt
$(PROVER)/installed: scripts/prove/requirements.txt
$(RACE)/installed: $(PEERS)/requirements.txt
$(TPCH)/installed: $(PEERS)/tpch-requirements.txt
$(PATHS)/installed: $(PEERS)/networks-requirements.txt

target/venv/%/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --requirement $^
	touch $@
