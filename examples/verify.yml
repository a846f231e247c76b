# Copy to .github/workflows/. It holds the RTL of each spec in specs/ against the golden model.
# Set the repository variable ALSSM_HDL_REPOSITORY to OWNER/NAME of your copy of alssm-hdl.
name: verify
on: [push, pull_request]

jobs:
  verify:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        architecture: [pipelined, folded]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/checkout@v4
        with:
          repository: ${{ vars.ALSSM_HDL_REPOSITORY }}
          path: alssm-hdl
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -c alssm-hdl/constraints.txt ./alssm-hdl
      - run: |
          mkdir reports
          status=0
          for spec in specs/*.toml; do
            report="reports/$(basename "$spec" .toml)"
            alssm verify "$spec" --architecture ${{ matrix.architecture }} \
              --junit "$report.xml" --waveform "$report.vcd" || status=1
          done
          exit $status
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: reports-${{ matrix.architecture }}
          path: reports
