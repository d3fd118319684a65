name: Platforms
on: [push, pull_request]
permissions:
  contents: read

# Each runner is named with its release, because GitHub moves the labels that end in "latest" to new ones.
jobs:
  wheels:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with: {python-version: "3.12"}
      - uses: actions/setup-dotnet@v5
        with: {dotnet-version: 10.0.x}
      - name: Build the five wheels
        # The task installs zig and llvm-objdump itself.
        run: python tasks.py wheel --all
      - uses: actions/upload-artifact@v6
        with: {name: wheels, path: dist/*.whl, if-no-files-found: error}

  test:
    needs: wheels
    strategy:
      fail-fast: false
      matrix:
        # There is one runner for each wheel. macOS 15 is the oldest release on which Microsoft supports .NET 10.
        include:
          - {os: ubuntu-24.04, numpy: "numpy>=2"}
          - {os: ubuntu-24.04-arm, numpy: "numpy>=2"}
          - {os: windows-2025, numpy: "numpy>=2"}
          - {os: macos-15, numpy: "numpy>=2"}
          # The last torch for Intel Macs is 2.2. It cannot exchange arrays with NumPy 2, nor run on Python 3.13.
          - {os: macos-15-intel, numpy: "numpy<2"}
    runs-on: ${{ matrix.os }}
    defaults:
      run: {shell: bash}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with: {python-version: "3.12"}
      - uses: actions/download-artifact@v7
        with: {name: wheels, path: dist}
      - name: Install what Motes and its tests import
        # Where a package's newest release has no wheel for the runner, pip must take an older one, not compile it.
        run: >-
          python -m pip install --only-binary :all: --no-cache-dir
          "${{ matrix.numpy }}" matplotlib pillow tqdm scipy meshio pytest hypothesis torch
      - name: Install this system's wheel
        run: python -m pip install --no-index --find-links dist motes
      - name: Test the wheel
        run: |
          python -m pytest -m numerical
          python -m pytest tests_py/storage/test_stored_files.py
      - uses: actions/setup-dotnet@v5
        with: {dotnet-version: 10.0.x}
      - name: Build with this system's own compiler
        run: |
          python -m pip install --force-reinstall --no-deps .
          motes info
