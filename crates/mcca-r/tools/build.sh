#!/bin/sh
# Builds the Rust library, for the target in $1 if there is one, and copies it to src/ as libmccar.a. A clone has the
# crates three folders up, and a source archive brings them as tools/workspace.tar.
set -e
PATH="$PATH:$HOME/.cargo/bin"
command -v cargo >/dev/null || { echo "mccar needs Rust 1.95 or later; install it with rustup" >&2; exit 1; }
if [ -f ../../../crates/mcca-r/Cargo.toml ]; then
    workspace=../../..
elif [ -f ../tools/workspace.tar ]; then
    tar -xf ../tools/workspace.tar
    workspace=workspace
else
    cat >&2 <<'END'
This copy of mccar lacks the Rust crates that it is built from. In a clone of the whole repository, run
    R CMD INSTALL crates/mcca-r
or run `Rscript bootstrap.R` in crates/mcca-r and install again. A recent pkgbuild does that itself, as in
    pak::pkg_install(paste0("local::", pkgbuild::build("crates/mcca-r", tempdir())))
END
    exit 1
fi
echo "Compiling the Rust library, which takes a few minutes." >&2
target="${CARGO_TARGET_DIR:-$workspace/target}"
cargo build --release --locked --manifest-path "$workspace/Cargo.toml" --target-dir "$target" \
    --package mcca-r --features r ${1:+--target "$1"}
cp "$target/${1:+$1/}release/libmccar.a" .
rm -rf workspace
