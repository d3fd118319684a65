name: Platforms
on: [push, pull_request]
permissions:
  contents: read

jobs:
  wheels:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with: {dotnet-version: 10.0.x}
      - run: python3 tasks.py wheel --all
      - uses: actions/upload-artifact@v4
        with: {name: wheels, path: dist/*.whl}

  test:
    needs: wheels
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel, ubuntu-22.04-arm]
    runs-on: ${{ matrix.os }}
    defaults:
      run: {shell: bash}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "3.12"}
      - uses: actions/download-artifact@v4
        with: {name: wheels, path: dist}
      - run: pip install numpy matplotlib tqdm scipy meshio pytest hypothesis torch hatchling
      - run: pip install --no-index --no-deps --find-links dist motes
      - run: python -m pytest $(python -c "import tasks; print(*tasks.NUMERICAL_TESTS)") tests_py/test_stored_files.py
      - uses: actions/setup-dotnet@v4
        with: {dotnet-version: 10.0.x}
      - name: Build with this system's own compiler
        run: pip install --force-reinstall --no-deps . && motes info
