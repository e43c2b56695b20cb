name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  paper:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: bash .ci/run
  elsewhere:  # the newest Python that OR-Tools supports, with the newest packages
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14"
      - run: python -m pip install --editable . pytest hypothesis
      - run: python -m pytest -m smoke
  conda:  # with conda's pyarrow and Dask, which bring a second libprotobuf
    runs-on: ubuntu-latest
    timeout-minutes: 30
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v7
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-file: environment.yml
          create-args: pyarrow dask distributed pytest hypothesis
      - run: sipcore reproduce 1 2 3 4 5 new_rule --check
      - run: python -m pytest tests/test_protobuf_clash.py tests/test_sweeps.py
