# The README's two commands, the wheels and the binaries on each system. `.ci/run` has all other checks.
name: systems

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install 1.95.0 --profile minimal && rustup default 1.95.0
      - run: pip install rust-just==1.59.0
      - run: just reproduce --out target/results
      - run: just test
      - run: just wheel dist
      - uses: actions/upload-artifact@v4
        with:
          name: mcca-${{ matrix.os }}
          path: |
            dist/*.whl
            dist/*.tar.gz
