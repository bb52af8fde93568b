# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CORE := $(wildcard csrc/*.h csrc/*/* third_party/*/*.h build_support/*.py build_support/*/*.py) setup.py setup.cfg pyproject.toml
export NN4PDES_BUILD_CACHE ?= $(abspath build/objects)
# The test tools are compiled as they are first imported, and every later process needs the result.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo core gallery notebooks test test-gpu validate paper lint docs benchmark clean

# The gradients take half of a build's time, so a first demo leaves them to the next target.
demo: $(or $(wildcard $(VENV)/installed),$(VENV)/without-gradients)
	@echo "Running a dam break."
	MPLBACKEND=Agg $(BIN)/python examples/gallery/dam_break.py
	@echo "The picture is dam-break.png. docs/tutorial.md shows how to make your own."

core: $(VENV)/installed

gallery: $(VENV)/installed $(VENV)/test-tools
	cd docs/figures/gallery && for script in $(abspath $(wildcard examples/gallery/*.py)); do \
		MPLBACKEND=Agg $(BIN)/python $$script || exit; done

notebooks: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/python notebooks/refresh.py $(wildcard notebooks/*.ipynb)

test: $(VENV)/installed $(VENV)/test-tools
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 8 -m "not slow" $(TEST_FLAGS)

# Needs a GPU and its compiler. DEVICE is cuda or hip, and STAGES may name some of those in .ci/gpu.
DEVICE ?= cuda
test-gpu: $(VENV)/installed $(VENV)/test-tools
	PATH="$(BIN):$$PATH" .ci/gpu $(DEVICE) $(STAGES)

validate: $(VENV)/installed $(VENV)/test-tools
	NN4PDES_THREADS=1 $(BIN)/pytest -n auto --timeout 0 validation; status=$$?; \
	$(BIN)/python -m validation.report && exit $$status

# Two runs go at once, on a thread each. PAPER may be, for example, "bubble --coarsen 2".
paper: $(VENV)/installed $(VENV)/test-tools
	NN4PDES_THREADS=$${NN4PDES_THREADS:-1} $(BIN)/python -m validation.paper --jobs 2 $(PAPER)

benchmark: $(VENV)/installed $(VENV)/test-tools
	$(BIN)/python -m benchmarks $(BENCHMARKS)

lint: $(VENV)/installed $(VENV)/test-tools
	PATH="$(BIN):$$PATH" .ci/lint

docs: $(VENV)/test-tools
	$(BIN)/mkdocs build

clean:
	rm -rf build dist $(VENV) nn4pdes/*.so *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/without-gradients: export NN4PDES_GRADIENTS = 0
$(VENV)/installed $(VENV)/without-gradients: $(CORE) | $(BIN)/python
	@echo "Installing the dependencies and compiling the core. The first time, this takes a minute or two."
	NN4PDES_GPU=$${NN4PDES_GPU:-none} NN4PDES_VECTORS=$${NN4PDES_VECTORS:-native} \
		$(PIP) --no-compile $(INSTALL_FLAGS) --editable .
	touch $@

# The extras are read from setup.cfg, so that pip need not build the core again.
# PyTorch comes first and pinned: left to another package, it is a download of several GB.
$(VENV)/test-tools: setup.cfg | $(BIN)/python
	$(PIP) --no-compile torch==2.13.0
	$(BIN)/python -c "import configparser; c = configparser.ConfigParser(); c.read('setup.cfg'); \
	extras = c['options.extras_require']; \
	print(c['options']['install_requires'], extras['test'], extras['lint'])" > $@.txt
	$(PIP) --no-compile --requirement $@.txt
	touch $@
