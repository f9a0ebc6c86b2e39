name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false

      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: |
            pyproject.toml
            constraints.txt

      # Models and builds are named by their content, so any earlier run's cache is safe to use.
      # Nothing prunes it, so each month starts afresh.
      - name: Place the cache
        run: |
          echo "ICEHUFF_CACHE=$RUNNER_TEMP/icehuff" >> "$GITHUB_ENV"
          echo "CACHE_PREFIX=icehuff-$RUNNER_OS-$(date -u +%Y-%m)" >> "$GITHUB_ENV"

      - uses: actions/cache/restore@v5
        id: restored
        with:
          path: ${{ env.ICEHUFF_CACHE }}
          key: ${{ env.CACHE_PREFIX }}-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: ${{ env.CACHE_PREFIX }}-

      # This folder says that Yosys and nextpnr have been compiled for the machine, which is new.
      - name: Forget the last runner's tools
        run: rm -rf "${ICEHUFF_CACHE:?}/tools"

      - name: Lint, test and build
        run: .ci/run

      # Also after a failure: the run that mends it needs most of the same builds.
      - uses: actions/cache/save@v5
        if: ${{ !cancelled() && steps.restored.outcome == 'success' }}
        with:
          path: ${{ env.ICEHUFF_CACHE }}
          key: ${{ steps.restored.outputs.cache-primary-key }}
