# The Python package. docs/python.md is its manual.
.PHONY: generate-python python-program test-python test-python-install bench-python

HATCHLING := hatchling==1.33.0
# These releases of NumPy and pandas need Python 3.11. On 3.10, pip chooses.
PYTHON_FRAMES = $(shell python3 -c 'import sys; print("numpy==2.4.6 pandas==3.1.2" if sys.version_info >= (3, 11) else "pandas")')
PYTHON_TEST_PACKAGES = $(PYTHON_FRAMES) tomli-w==1.2.0 tqdm==4.70.2 pytest==9.2.0 $(HATCHLING)
PYTHON_DIR := .cache/python
PYTHON_VENV := $(PYTHON_DIR)/venv

MYPY_PACKAGES += $(HATCHLING) tomli-w==1.2.0 pandas-stubs==3.1.2.261202 types-tqdm==4.70.0.20261217

generate: generate-python
generate-python:
	go run ./python/generate

setup: $(PYTHON_VENV)/ready
$(PYTHON_VENV)/ready: mk/python.mk
	$(call venv,$(@D),--no-compile $(PYTHON_TEST_PACKAGES))
	touch $@

# A package that is not installed takes the command from the path.
PYTHON_HERE = GPURUN_OFFLINE=1 PYTHONPATH='$(CURDIR)/python' PATH="$(CURDIR)/$(PYTHON_DIR)/bin:$$PATH" $(PYTHON_VENV)/bin/python
python-program: $(PYTHON_VENV)/ready
	go build -o $(PYTHON_DIR)/bin/ ./cmd/gpurun

# PYTEST='-k sweep' runs a part.
test: test-python
test-python: python-program
	$(PYTHON_HERE) -m pytest -q $(PYTEST)

bench-python: python-program
	$(PYTHON_HERE) python/call_cost.py

# `make test-dist` does the same with a wheel.
test-python-install:
	bash .ci/test-python-install
