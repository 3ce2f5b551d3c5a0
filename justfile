target := env("CARGO_TARGET_DIR", justfile_directory() / "target")
venv := target / "venv/bin"

# Write every table and figure of the paper, and the report, to results/
reproduce *flags:
    cargo run --release -p experiments -- reproduce {{ flags }}

# Run the tests
test:
    cargo test --workspace

# Run the numerical tests with LAPACK's eigendecompositions (needs libopenblas-dev)
test-lapack:
    cargo test --workspace --features mcca-core/lapack --lib --test paper --test interface --test methods --test awkward --test authors

# Check formats, lints, docs and types
lint: python
    cargo fmt --check
    cargo clippy --workspace --all-targets -- --deny warnings
    cargo clippy --workspace --all-targets --all-features -- --deny warnings
    RUSTDOCFLAGS="--deny warnings" cargo doc --workspace --lib --no-deps
    cd scripts && "{{ venv }}/ruff" format --check && "{{ venv }}/ruff" check && "{{ venv }}/mypy" .

# Compute the tables in a scratch folder, and compare them with results/
verify:
    cargo run --release -p experiments -- verify results

# Have NumPy write mcca's inputs and check its outputs (needs dataset-fashion-mnist)
round-trip: python
    cargo build --release --bins
    "{{ venv }}/python" scripts/round_trip.py "{{ target }}/release/mcca"

# Run the criterion benchmarks with faer, or those whose names match
bench filter="":
    cargo bench -p experiments --bench methods -- --save-baseline faer '{{ filter }}'

# The same with LAPACK (needs libopenblas-dev)
bench-lapack filter="":
    cargo bench -p experiments --bench methods --features lapack -- --save-baseline lapack '{{ filter }}'

# Time NumPy, TensorLy and scikit-learn beside us (needs dataset-fashion-mnist)
bench-peers *names: python
    cargo build --release --bins --example timed
    "{{ venv }}/python" scripts/peers.py {{ names }}

# Measure time and memory on a 2 GB file (needs GNU time)
bench-streaming: python
    cargo build --release --bins
    "{{ venv }}/python" scripts/streaming.py

# Pack both binaries with the manual, licences and credits into dist/
dist:
    #!/usr/bin/env bash
    set -euo pipefail
    cargo build --release --locked --bins
    name="$("{{ target }}/release/mcca" --version | tr ' ' -)-$(rustc --print host-tuple)"
    rm -rf "dist/$name"
    mkdir -p "dist/$name"
    cp "{{ target }}"/release/{mcca,experiments} crates/datasets/data/CREDITS.md "dist/$name"
    tar -c README.md LICENSE-* CITATION.cff docs results crates/datasets/data/CREDITS.md | tar -x -C "dist/$name"
    python3 scripts/licences.py > "dist/$name/THIRD-PARTY-LICENSES.txt"
    tar -czf "dist/$name.tar.gz" -C dist "$name"
    rm -r "dist/$name"
    echo "wrote dist/$name.tar.gz"

[private]
python:
    test -d "{{ venv }}" || python3 -m venv "{{ target }}/venv"
    "{{ venv }}/pip" install --quiet --disable-pip-version-check --requirement scripts/requirements.txt
