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
      - uses: actions/upload-artifact@v7
        with:
          name: student-pack
          path: _build/html/course/allee-course.zip

  # A student gets the newest version of every package, and not those of constraints.txt.
  student:
    needs: test
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - uses: actions/download-artifact@v8
        with:
          name: student-pack
      - run: python -m zipfile --extract allee-course.zip .
      - name: Install as SETUP.txt says, and run every notebook
        working-directory: allee-course
        run: |
          python -m pip install --only-binary :all: jupyterlab "$(echo ./*.whl)[data]"
          python -c 'import allee; allee.data.download(); allee.data.download("salmon")'
          jupyter execute ./*.ipynb
