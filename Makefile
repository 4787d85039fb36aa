# Every target sets up whatever it lacks, in .venv.
BIN := .venv/bin
UV := $(shell command -v uv 2>/dev/null || echo .tools/bin/uv)
READY := .venv/.ready
PYTEST := $(BIN)/pytest -n 2 --dist worksteal

.PHONY: setup demo test test-long quick lint lowest calibrations reports benchmarks

setup: $(READY)

demo: $(READY)
	$(BIN)/bayespension run cnpadc --out out/cnpadc

test: $(READY)
	$(PYTEST) -m "not long"

# Real data, large panels, clusters, the manual's commands and the papers' figures.
test-long: $(READY)
	$(PYTEST) -m long

# Samples nothing.
quick: $(READY)
	$(PYTEST) -m "not slow and not long"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The oldest versions that pyproject.toml allows must import, fit and report.
lowest: | $(UV)
	$(UV) venv --quiet --clear .venv-lowest
	$(UV) pip install --quiet --python .venv-lowest/bin/python --resolution lowest-direct --editable .
	.venv-lowest/bin/python -c "import bayespension as bp; [getattr(bp, name) for name in bp.__all__]"
	BAYESPENSION_CACHE=.venv-lowest/fits .venv-lowest/bin/bayespension run cnpadc --paths 500 --out .venv-lowest/out

calibrations: $(READY)
	$(BIN)/python -m inference.calibrations

reports: $(READY)
	$(BIN)/python -m inference.reports

# pystmomo asks for pandas 2, which the parts that are timed do not need.
benchmarks: $(READY)
	$(UV) pip install --quiet --python $(BIN)/python --no-deps heavylight==1.0.11 pystmomo==0.1.1
	$(BIN)/python -m inference.benchmarks

.tools/bin/uv:
	python3 -m pip install --quiet --target .tools uv

$(READY): pyproject.toml constraints.txt | $(UV)
	test -x $(BIN)/python || $(UV) venv .venv
	$(UV) pip install --quiet --python $(BIN)/python --constraint constraints.txt --editable ".[dev]"
	touch $@
