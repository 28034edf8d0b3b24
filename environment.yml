# For conda. From this folder: conda env create && conda activate allee
# The ranges are those of pyproject.toml, and a test keeps the two in step.
name: allee
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  # The library
  - chardet>=7.2,<7.4
  - contourpy>=1.2,<2
  - defusedxml>=0.7,<1
  - joblib>=1.4,<2
  - matplotlib-base>=3.9,<4
  - mpmath>=1.3,<2
  - numba>=0.61,<1
  - numpy>=2,<3
  - openpyxl>=3.1,<4
  - pandas>=2.2,<4
  - platformdirs>=4,<5
  - scipy>=1.14,<2
  - sympy>=1.13,<2
  - threadpoolctl>=3.5,<4
  - tqdm>=4.66,<5
  # The book, its data and its notebooks
  - beautifulsoup4>=4.13,<5
  - ipython>=8
  - jupyter-book>=1.0.4,<2
  - jupyterlab>=4.3,<5
  - jupytext>=1.16,<2
  - myst-nb>=1.3,<2
  - pillow>=10
  - playwright-python>=1.48,<2
  - pooch>=1.8.2,<2
  - pydata-sphinx-theme==0.15.4
  - pypdf>=5,<7
  - rdata>=1,<2
  - setuptools>=77
  - sphinx>=7.4
  - sphinx-book-theme==1.1.4
  # The tests
  - distributed>=2025.1
  - hypothesis>=6.100,<7
  - mypy>=1.13
  - nbval>=0.11,<0.12
  - papermill>=2.6,<3
  - pytest>=8.4,<10
  - pytest-xdist>=3.8,<4
  - ruff>=0.8
  - types-pyyaml>=6
  - pip:
      - sphinx-exercise>=1.2,<2
      - sphinx-mathjax-offline==0.0.2
      - --editable .
