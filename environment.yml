# From this folder: conda env create -f environment.yml
name: envar-course
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.13
  - sympy>=1.14
  - matplotlib>=3.9
  - pillow>=10.3
  - ipython>=8.24
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - nbclient>=0.10
  - nbformat>=5.10
  - nbval>=0.11
  - pytest>=8.2
  - pytest-xdist>=3.6.1
  - pip
  - pip:
      - --editable .
