# Builds the tests once, runs them in shards, and judges all the reports together.
on: [push, pull_request]
jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/cache@v5
        with: { path: tools, key: "tools-${{ runner.os }}-1" }
      - run: cargo install --locked --root tools --git "${{ vars.XFAIL_GIT }}" cargo-xfail
      - run: cargo install --locked --root tools cargo-nextest
      - run: PATH="$PWD/tools/bin:$PATH" cargo nextest archive --workspace --archive-file tests.tar.zst
      - run: tar -cf build.tar tools tests.tar.zst
      - uses: actions/upload-artifact@v7
        with: { name: build, path: build.tar }
  test:
    needs: build
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        include:
          - { part: 1, args: "--nextest --archive-file tests.tar.zst --partition hash:1/2" }
          - { part: 2, args: "--nextest --archive-file tests.tar.zst --partition hash:2/2" }
          - { part: doc, args: "--workspace --doc" }
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with: { name: build }
      - run: tar -xf build.tar && echo "$PWD/tools/bin" >> "$GITHUB_PATH"
      - run: cargo xfail ${{ matrix.args }} --output json=${{ matrix.part }}.json
      - uses: actions/upload-artifact@v7
        if: always()
        with: { name: "results-${{ matrix.part }}", path: "${{ matrix.part }}.json" }
  verdict:
    needs: test
    if: always()
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with: { merge-multiple: true }
      - run: tar -xf build.tar && tools/bin/cargo-xfail report 1.json 2.json doc.json
