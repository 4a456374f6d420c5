version: 2

build:
  os: ubuntu-24.04
  tools:
    python: "3.12"
  jobs:
    build:
      html:
        # As `make docs` does: the source folder is the repository, and not that of conf.py.
        - python -m sphinx --fail-on-warning --conf-dir docs/site . $READTHEDOCS_OUTPUT/html

sphinx:
  configuration: docs/site/conf.py

python:
  install:
    - method: pip
      path: .
      extra_requirements: [docs]
