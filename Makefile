# Each target creates its own virtual environment. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3

.PHONY: demo test lint types docs clean

demo: .venv-demo/.installed
	.venv-demo/bin/effgates demo

test: .venv/.installed
	.venv/bin/pytest --executor=sim

lint: .venv/.installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/lint-imports

types: .venv/.installed
	.venv/bin/mypy

docs: .venv/.installed
	.venv/bin/sphinx-build --fail-on-warning --quiet --doctree-dir build/doctrees docs build/site

clean:
	rm -rf .venv .venv-demo .tox build dist

.venv-demo/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python -m pip install --editable .
	touch $@

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --editable '.[dev]'
	touch $@
