#!/bin/sh
# Builds the Rust library, for the target in $1 if there is one, and copies it to src/ as libmccar.a. A source
# archive brings the crates that it needs as tools/workspace.tar, and a clone has them three folders up.
set -e
PATH="$PATH:$HOME/.cargo/bin"
command -v cargo >/dev/null || { echo "mccar needs Rust 1.95 or later; install it with rustup" >&2; exit 1; }
workspace=../../..
if [ -f ../tools/workspace.tar ]; then
    tar -xf ../tools/workspace.tar
    workspace=workspace
fi
target="${CARGO_TARGET_DIR:-$workspace/target}"
cargo build --quiet --release --manifest-path "$workspace/Cargo.toml" --target-dir "$target" \
    --package mcca-r --features r ${1:+--target "$1"}
cp "$target/${1:+$1/}release/libmccar.a" .
rm -rf workspace
