# Save this as .github/actions/xfail/action.yml.
name: Install cargo-xfail
description: Builds it once for each of its commits
inputs:
  git: { description: The URL of its repository, required: true }
runs:
  using: composite
  steps:
    - id: head
      run: echo "commit=$(git ls-remote "$URL" HEAD | cut -f1)" >> "$GITHUB_OUTPUT"
      shell: bash
      env: { URL: "${{ inputs.git }}" }
    - id: cache
      uses: actions/cache@v5
      with:
        path: ~/.cargo/bin/cargo-xfail*
        key: xfail-${{ runner.os }}-${{ runner.arch }}-${{ steps.head.outputs.commit }}
    - if: steps.cache.outputs.cache-hit != 'true'
      run: cargo +stable install --locked --git "$URL" --rev "$COMMIT" cargo-xfail
      shell: bash
      env: { URL: "${{ inputs.git }}", COMMIT: "${{ steps.head.outputs.commit }}" }
