# The README's two commands, the wheels, the binaries and the R package on each system. `.ci/run` has all other checks.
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
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: r-lib/actions/setup-r@v2
      - run: rustup toolchain install 1.95.0 --profile minimal && rustup default 1.95.0
      - run: rustup target add x86_64-pc-windows-gnu
        if: runner.os == 'Windows'
      - run: pip install rust-just==1.59.0
      - run: just reproduce --out target/results
      - run: just test
      - run: just wheel dist r-package
      - run: R CMD INSTALL dist/mccar_*.tar.gz
      - run: Rscript -e 'print(mccar::mcca(. ~ Species, iris))'
      - uses: actions/upload-artifact@v6
        with:
          name: mcca-${{ matrix.os }}
          path: |
            dist/*.whl
            dist/*.tar.gz
