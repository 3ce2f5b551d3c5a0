target := env("CARGO_TARGET_DIR", justfile_directory() / "target")
venv := target / "venv" / if os_family() == "windows" { "Scripts" } else { "bin" }
python3 := if os_family() == "windows" { "python" } else { "python3" }
exe := if os_family() == "windows" { ".exe" } else { "" }
r_library := target / "r-library"
# An empty repository, so that `R CMD check` asks nothing of the network.
no_cran := target / "no-cran"
wheels := target / "package"
on_lapack := "--features mcca-core/lapack --config profile.release.package.mcca-files.overflow-checks=true --config profile.release.package.mcca-npz.overflow-checks=true --config profile.release.package.mcca-readers.overflow-checks=true"
last_release := "33cb679"
# The oldest glibc that the files for Linux run on, which is that of RHEL 8. Zig's linker has its symbols.
glibc := "2.28"
on_linux := if os() == "linux" { "yes" } else { "" }

# Write every table and figure of the paper, and the report, to results/
reproduce *flags:
    cargo run --release -p experiments -- reproduce {{ flags }}

# Run the tests
test:
    cargo test --release --workspace

# Run the numerical tests on LAPACK, and the readers' with overflow checks (needs libopenblas-dev)
test-lapack:
    cargo test --release --workspace {{ on_lapack }} --test libraries -- mcca_core:: baselines:: datasets::mutations
    cargo run --release -p experiments {{ on_lapack }} -- verify results

# Run the kernels' tests with overflow checks and debug assertions
test-kernels:
    cargo test --release -p mcca-linalg --lib --config profile.release.package.mcca-linalg.overflow-checks=true --config profile.release.package.mcca-linalg.debug-assertions=true

# Run the libraries' tests for ARM under qemu (needs gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user)
test-arm *names: (cross "aarch64-unknown-linux-gnu" "test" "--release --no-fail-fast --tests -p mcca-linalg -p mcca-core -p baselines -p mcca-files -p mcca-npz -p mcca-readers -p charts -p mcca -p library-tests --" names)

# Check the types of all code and tests for macOS and Windows
check-systems: (cross "aarch64-apple-darwin" "check" "--workspace --exclude benches --all-targets") (cross "x86_64-pc-windows-msvc" "check" "--workspace --exclude benches --all-targets")

# Run the last release's tests on today's code, but for the exceptions in tests/exceptions.txt
promises: package
    #!/usr/bin/env bash
    set -euo pipefail
    tests=(tests crates/mcca-cli/tests crates/mcca-py/tests experiments/tests)
    copy="{{ target }}/promises"
    rm -rf "$copy" && mkdir -p "$copy"
    git ls-files -z | tar -c --null -T - | tar -x -C "$copy"
    (cd "$copy" && rm -r "${tests[@]}")
    git archive {{ last_release }} "${tests[@]}" | tar -xm -C "$copy"
    exceptions=$(sed '/^#/d' tests/exceptions.txt)
    skipped=(--quiet)
    chosen=test_
    for name in $(cut -d ' ' -f 1 <<< "$exceptions"); do
        skipped+=(--skip "$name")
        chosen+=" and not $name"
    done
    cd "$copy"
    export CARGO_TARGET_DIR="{{ target }}/promises-target"
    failed=0
    cargo test --release --workspace --no-fail-fast --test '*' -- "${skipped[@]}" || failed=1
    "{{ venv }}/pytest" crates/mcca-py -k "$chosen" || failed=1
    printf 'The exceptions, which were not run:\n%s\n' "$exceptions"
    exit $failed

# Build the Python package, and run its tests and the manual's examples
test-python: package
    cargo build --release --bins
    "{{ venv }}/pytest" crates/mcca-py

# Run the Python tests on the oldest versions that the package allows
test-oldest: package
    cargo build --release --bins
    test -d "{{ target }}/oldest" || python3 -m venv "{{ target }}/oldest"
    "{{ target }}/oldest/bin/pip" install --quiet --disable-pip-version-check --requirement scripts/requirements-oldest.txt
    "{{ target }}/oldest/bin/pip" install --quiet --disable-pip-version-check --no-deps --force-reinstall "{{ wheels }}"/*.whl
    "{{ target }}/oldest/bin/pip" check
    "{{ target }}/oldest/bin/pytest" crates/mcca-py --ignore crates/mcca-py/tests/test_manual.py

# Lint and check the R package from its archive, and compare it with Python and the command (needs R)
test-r: package r-package
    cargo build --release --bins
    mkdir -p "{{ no_cran }}/src/contrib" && touch "{{ no_cran }}/src/contrib/PACKAGES"
    echo 'options(repos = sapply(c("CRAN", "BioCsoft", "BioCann", "BioCexp"), \(name) "file://{{ no_cran }}"))' > "{{ no_cran }}/profile"
    R_PROFILE="{{ no_cran }}/profile" CARGO_TARGET_DIR="{{ target }}" R CMD check --no-manual --output="{{ target }}" dist/mccar_*.tar.gz
    ! grep -E '^Status:.*(ERROR|WARNING)' "{{ target }}/mccar.Rcheck/00check.log"
    R_LIBS="{{ target }}/mccar.Rcheck" Rscript -e 'lints <- lintr::lint_dir("crates/mcca-r"); print(lints); quit(status = length(lints) > 0)'
    R_LIBS="{{ target }}/mccar.Rcheck" "{{ venv }}/pytest" crates/mcca-r/fronts

# Write the R package's help pages and NAMESPACE from the comments in its code (needs roxygen2)
r-help:
    Rscript -e 'roxygen2::roxygenise("crates/mcca-r")'

# Build the R package's source archive into dist/, with the crates that it needs
r-package:
    cd crates/mcca-r && Rscript bootstrap.R
    mkdir -p dist && rm -f dist/mccar_*.tar.gz
    cd dist && R CMD build ../crates/mcca-r
    rm crates/mcca-r/tools/workspace.tar

# Check formats, lints, docs and types
lint: python
    cargo fmt --check
    cargo clippy --workspace --all-targets -- --deny warnings
    cargo clippy --workspace --all-targets --all-features -- --deny warnings
    RUSTDOCFLAGS="--deny warnings" cargo doc --workspace --lib --no-deps
    "{{ venv }}/ruff" format --check scripts crates/mcca-py crates/mcca-r
    "{{ venv }}/ruff" check scripts crates/mcca-py crates/mcca-r
    MYPYPATH=crates/mcca-py/python "{{ venv }}/mypy" --config-file scripts/pyproject.toml scripts crates/mcca-py/python crates/mcca-r/fronts/faces.py

# Draw the README's figure of the faces
sheet:
    cargo run --release --bin mcca -- fit crates/datasets/data/orl.npz --ranks 10,10 --weights samples --out "{{ target }}/model.npz"
    cargo run --release --bin mcca -- plot "{{ target }}/model.npz" --part components --bare --width 220 --out docs/faces.svg

# Compute the tables in a scratch folder, and compare them with results/
verify:
    cargo run --release -p experiments -- verify results

# Have NumPy write mcca's inputs and check its outputs (needs dataset-fashion-mnist)
round-trip: python
    cargo build --release --bins
    "{{ venv }}/python" scripts/round_trip.py "{{ target }}/release/mcca"

# Run the criterion benchmarks with faer, or those whose names match
bench filter="":
    cargo bench -p benches --bench methods -- --save-baseline faer '{{ filter }}'

# The same with LAPACK (needs libopenblas-dev)
bench-lapack filter="":
    cargo bench -p benches --bench methods --features lapack -- --save-baseline lapack '{{ filter }}'

# Time jobs from file to model, and calls in memory, beside their peers (needs dataset-fashion-mnist)
bench-peers *names: python
    cargo build --release --bins --example timed --features timed
    "{{ venv }}/python" scripts/peers.py {{ names }}

# Time Python beside Rust, and Dask on a large store, wide samples and many chunks (needs dataset-fashion-mnist)
bench-python *parts: package
    cargo build --release --example timed --features timed
    "{{ venv }}/python" scripts/python_peers.py {{ parts }}

# Time resamples, cores, reconstructions and single precision beside their peers (needs dataset-fashion-mnist)
bench-everyday *jobs: package
    "{{ venv }}/python" scripts/everyday.py {{ jobs }}

# Time a few directions of a large table beside scikit-learn and NumPy
bench-large *jobs: package
    "{{ venv }}/python" scripts/large_modes.py {{ jobs }}

# Time a fit of the faces from R beside one from Python (needs R)
bench-r: package
    mkdir -p "{{ r_library }}"
    R CMD INSTALL --library="{{ r_library }}" crates/mcca-r
    R_LIBS="{{ r_library }}" "{{ venv }}/python" -W ignore crates/mcca-r/fronts/faces.py

# Compare the filling of missing values with its peers and with a plain fit (needs dataset-fashion-mnist)
bench-gaps: package
    "{{ venv }}/python" scripts/gaps.py

# Time rotations, resamples and permutations beside a plain fit (needs dataset-fashion-mnist)
bench-extras: package
    "{{ venv }}/python" scripts/extras.py

# Check by simulation that standard errors and intervals hold the truth as often as they claim (needs dataset-fashion-mnist)
bench-errors: package
    "{{ venv }}/python" scripts/calibration.py

# Check by simulation how often the tests and ratios find true and false differences (needs dataset-fashion-mnist and R's MASS)
bench-verdicts *tables: package
    "{{ venv }}/python" scripts/verdicts.py {{ tables }}

# Measure time and memory on a 2 GB file (needs GNU time)
bench-streaming: python
    cargo build --release --bins
    "{{ venv }}/python" scripts/streaming.py

# Measure how time grows with the columns, groups, inputs and shards (needs GNU time)
bench-growth: python
    cargo build --release --bins
    "{{ venv }}/python" scripts/growth.py

# Build the Python package's wheel and source distribution into dist/
wheel: packers
    #!/usr/bin/env bash
    set -euo pipefail
    rm -f dist/*.whl
    cd crates/mcca-py
    build=("{{ venv }}/maturin" build --release --locked --interpreter "{{ venv }}/python{{ exe }}" --out ../../dist)
    if [ -n "{{ on_linux }}" ]; then
        PATH="{{ venv }}:$PATH" "${build[@]}" --zig --compatibility manylinux_{{ replace(glibc, ".", "_") }}
        python3 -m zipfile --extract ../../dist/*.whl "{{ target }}/unpacked"
        "{{ just_executable() }}" check-glibc "{{ target }}"/unpacked/mcca/*.so
    else
        "${build[@]}"
    fi
    "{{ venv }}/maturin" sdist --out ../../dist

# Pack both binaries with the manual, licences and credits into dist/
dist: packers
    #!/usr/bin/env bash
    set -euo pipefail
    host=$(rustc --print host-tuple)
    if [ -n "{{ on_linux }}" ]; then
        PATH="{{ venv }}:$PATH" cargo zigbuild --release --locked --bins --target "$host.{{ glibc }}"
        built="{{ target }}/$host/release"
        "{{ just_executable() }}" check-glibc "$built"/{mcca,experiments}
    else
        cargo build --release --locked --bins
        built="{{ target }}/release"
    fi
    name="$("$built/mcca" --version | tr ' ' -)-$host"
    rm -rf "dist/$name"
    mkdir -p "dist/$name"
    cp "$built"/{mcca,experiments}{{ exe }} crates/datasets/data/CREDITS.md "dist/$name"
    tar -c README.md CHANGELOG.md CONTRIBUTING.md LICENSE-* CITATION.cff docs results crates/datasets/data/CREDITS.md | tar -x -C "dist/$name"
    {{ python3 }} -X utf8 scripts/licences.py > "dist/$name/THIRD-PARTY-LICENSES.txt"
    tar -czf "dist/$name.tar.gz" -C dist "$name"
    rm -r "dist/$name"
    echo "wrote dist/$name.tar.gz"

# Fails if one of the files has a symbol of a glibc that is newer than the oldest one allowed.
[private]
[positional-arguments]
check-glibc +files:
    #!/usr/bin/env bash
    set -euo pipefail
    for file in "$@"; do
        needed=$(readelf --dyn-syms --wide "$file" | grep -oP '@GLIBC_\K[0-9.]+' | sort --version-sort | tail -1)
        echo "$file needs glibc $needed, and may need {{ glibc }}"
        printf '%s\n' "$needed" {{ glibc }} | sort --version-sort --check=quiet
    done

[private]
packers:
    test -d "{{ venv }}" || {{ python3 }} -m venv "{{ target }}/venv"
    "{{ venv }}/pip" install --quiet --disable-pip-version-check "$(grep '^maturin=' scripts/requirements.txt)" {{ if on_linux == "" { "" } else { "cargo-zigbuild==0.24.1 ziglang==0.17.1" } }}

# Runs cargo for another system: with rustup's target if that is installed, and otherwise from rust-src.
[private]
cross triple command *flags:
    #!/usr/bin/env bash
    set -euo pipefail
    export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
    export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
    from_source=""
    if [ ! -d "$(rustc --print target-libdir --target {{ triple }})" ]; then
        if [ ! -d "$(rustc --print sysroot)/lib/rustlib/src" ]; then
            echo "run: rustup target add {{ triple }}" >&2
            exit 1
        fi
        export RUSTC_BOOTSTRAP=1
        from_source=-Zbuild-std
    fi
    cargo {{ command }} $from_source --target {{ triple }} --target-dir "{{ target }}/systems" {{ flags }}

[private]
python:
    test -d "{{ venv }}" || {{ python3 }} -m venv "{{ target }}/venv"
    "{{ venv }}/pip" install --quiet --disable-pip-version-check --requirement scripts/requirements.txt

[private]
package: python
    rm -rf "{{ wheels }}"
    PATH="{{ venv }}:$PATH" "{{ venv }}/pip" wheel --quiet --disable-pip-version-check --no-build-isolation --no-deps --wheel-dir "{{ wheels }}" ./crates/mcca-py
    "{{ venv }}/pip" install --quiet --disable-pip-version-check --no-deps --force-reinstall "{{ wheels }}"/*.whl
