PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test docs docs-outputs bench notebooks course-outputs

demo: .venv/.installed
	$(BIN)/zfpa generate paper-1 --count 200 --seed 0 --out demo/truth
	$(BIN)/zfpa validate demo/truth --report demo/report.html \
		--heuristic fast --heuristic equal-power \
		--heuristic examples/my_heuristic.py:by_gain_repaired
	@echo "Open demo/report.html in a browser."

test: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy
	$(BIN)/zfpa compile
	$(BIN)/pytest -q -n auto

docs: .venv/.installed-docs
	rm -rf build/docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site . build/docs/html
	@echo "Open build/docs/html/index.html in a browser."

docs-outputs: .venv/.installed-dev
	REFRESH_OUTPUTS=1 $(BIN)/pytest -q tests/test_docs.py

notebooks: .venv/.installed-notebooks
	$(BIN)/jupyter lab notebooks

course-outputs: .venv/.installed-dev
	$(BIN)/python -m zfpa_cvx.course.outputs notebooks/*.ipynb

bench: .venv/.installed-dev
	$(BIN)/zfpa compile
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.first_call
	$(BIN)/python -m benchmarks.reliability
	$(BIN)/python -m benchmarks.datasets
	$(BIN)/python -m benchmarks.limits
	$(BIN)/python -m benchmarks.objectives
	$(BIN)/python -m benchmarks.schedules
	$(BIN)/python -m benchmarks.branching
	$(BIN)/python -m benchmarks.searches
	$(BIN)/python -m benchmarks.joint_limits
	$(BIN)/python -m benchmarks.resource_blocks
	$(BIN)/python -m benchmarks.base_stations
	$(BIN)/python -m benchmarks.joint_objectives
	$(BIN)/python -m benchmarks.simulation
	$(BIN)/python -m benchmarks.peer
	$(BIN)/python -m benchmarks.scip

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or newer is needed: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ .venv/.installed
