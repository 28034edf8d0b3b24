# Check each week that the book still installs, finds its data and passes. This is a file of its own
# because GitHub disables a whole workflow that has a schedule after 60 idle days.
name: Weekly

on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make data
      - run: make test
