PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OUT ?= out
# Optional inputs: real data, a Findr library (libfindr.so), and a copy of yeast.rda.
BFCS_SHARED ?= ../shared
FINDR ?=
YEAST ?= $(wildcard $(BFCS_SHARED)/data/yeast/yeast.rda)
PEERS = --shared $(BFCS_SHARED) $(if $(FINDR),--findr $(FINDR))
export BFCS_SHARED

.PHONY: demo test test-oldest docs lint package bench scaling accuracy controls reproduce consistency networks yeast clean

demo: $(VENV)/installed
	@mkdir -p $(OUT)
	$(BIN)/bfcs run --markers data/markers.csv --expr data/expr.csv --prior dmag \
		--out $(OUT)/demo.parquet --edges - --top 10
	$(BIN)/bfcs run --markers data/cross/markers.csv --expr data/cross/expr.csv \
		--marker-pos data/cross/marker_pos.csv --gene-pos data/cross/gene_pos.csv \
		--out $(OUT)/cross.parquet --loci $(OUT)/loci.tsv --report $(OUT)/demo.html

test: $(VENV)/installed-test
	$(BIN)/pytest -n auto --maxprocesses 4

# The lowest version that pyproject.toml allows of each dependency, in an environment of its own.
test-oldest: | $(BIN)/python
	$(BIN)/pip install --quiet uv
	$(PYTHON) -m venv $(VENV)/oldest
	$(BIN)/uv pip install --quiet --python $(VENV)/oldest --resolution lowest-direct --editable ".[test]"
	$(VENV)/oldest/bin/pytest -n auto --maxprocesses 4

docs: $(VENV)/installed
	$(BIN)/python docs/reference.py > docs/reference.md

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

package: $(VENV)/installed-build
	rm -rf dist
	$(BIN)/python -m build
	PYTHON=$(PYTHON) .ci/try-install dist/*.whl

bench: $(VENV)/installed $(if $(FINDR),$(VENV)/installed-findr)
	$(BIN)/python benchmarks/speed.py $(PEERS) $(ARGS)

scaling: $(VENV)/installed
	$(BIN)/python benchmarks/scaling.py $(ARGS)

accuracy: $(VENV)/installed $(if $(FINDR),$(VENV)/installed-findr)
	$(BIN)/python benchmarks/accuracy.py $(PEERS) $(ARGS)

# The controls on the yeast cross alone, which is downloaded unless YEAST names a copy.
controls: $(VENV)/installed-paper $(if $(FINDR),$(VENV)/installed-findr)
	$(BIN)/bfcs reproduce yeast --quick --out $(OUT)/yeast-data $(if $(YEAST),--data $(YEAST))
	$(BIN)/python benchmarks/accuracy.py planted moved stability --only yeast \
		--yeast $(OUT)/yeast-data $(PEERS) $(ARGS)

reproduce: consistency networks yeast

consistency networks: $(VENV)/installed
	$(BIN)/bfcs reproduce $@ --out $(OUT)/$@

yeast: $(VENV)/installed-paper
	$(BIN)/bfcs reproduce yeast --out $(OUT)/yeast $(if $(YEAST),--data $(YEAST))

clean:
	rm -rf $(VENV) dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("bfcs needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q bfcs_cli
	@touch $@

$(VENV)/installed-build: | $(BIN)/python
	$(BIN)/pip install --quiet "build>=1.2"
	@touch $@

$(VENV)/installed-findr: | $(BIN)/python
	$(BIN)/pip install --quiet findr pandas bed-reader
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@ $(VENV)/installed
