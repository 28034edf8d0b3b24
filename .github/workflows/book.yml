# Test and build the book, and publish it from main. In the repository's settings, set the source
# of Pages to "GitHub Actions". The build finds the repository's address in its environment.
name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read
  pages: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    env:
      ALLEE_DATA: ${{ github.workspace }}/.data
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - uses: actions/cache@v5
        with:
          path: .data
          key: data-${{ hashFiles('lib/allee/data/_sources.py') }}
      - run: make data
      - run: make lint
      - run: make test
      - run: make trials
      # The notebooks install the library from the site, so they must know where it will be.
      - id: pages
        if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
        uses: actions/configure-pages@v6
      - run: make pdf
        env:
          ALLEE_SITE: ${{ steps.pages.outputs.base_url }}
      - name: Keep the wheels that notebooks of earlier versions ask for
        run: |
          if git fetch --depth 1 origin notebooks; then
            git archive FETCH_HEAD '*.whl' | tar --extract --skip-old-files -C _build/html/course
          fi
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - uses: actions/upload-artifact@v7
        with:
          name: student-pack
          path: _build/html/course/allee-course.zip
      - uses: actions/upload-artifact@v7
        with:
          name: hosted
          path: _build/hosted

  library:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: python -m pip install --constraint constraints.txt --editable ".[book,test]"
      - run: python -m pytest -n auto lib tests --ignore tests/book --ignore tests/test_makefile.py
        env:
          CI: "false" # Some tests need Linux or the field data, and are skipped here.

  student-pack:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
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

  deploy:
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5

  # Colab and Binder open notebooks only from a repository. These install from the site, so it goes first.
  notebooks:
    needs: deploy
    runs-on: ubuntu-latest
    concurrency: notebooks
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: hosted
          path: ${{ runner.temp }}/hosted
      - name: Put the students' notebooks on their branch, and keep its earlier wheels
        run: |
          if git fetch --depth 1 origin notebooks; then
            git switch --force-create notebooks FETCH_HEAD
            git rm --quiet -r -- . ':!*.whl'
          else
            git switch --orphan notebooks
          fi
          cp -R "$RUNNER_TEMP/hosted/." .
          git add --all
          git config user.name "$GITHUB_ACTOR"
          git config user.email "$GITHUB_ACTOR@users.noreply.github.com"
          git commit --quiet --allow-empty --message "Publish the notebooks of $GITHUB_SHA"
          git push origin notebooks
