# The comparison with peers. bench/README.md explains it.
#   make bench BENCH='--rules dense --sizes 1000'   measures a part; BENCH=--help lists the options
.PHONY: bench bench-docs bench-tables bench-gpurun test-bench setup-bench

BENCH_DIR := .cache/bench
BENCH_NUMPY := numpy==2.4.6
BENCH_SMALL_PACKAGES := $(BENCH_NUMPY) scipy==1.17.1
BENCH_GPU = $(shell nvidia-smi -L 2>/dev/null | grep -c '^GPU' | grep -vx 0)
BENCH_PACKAGES = $(BENCH_SMALL_PACKAGES) matplotlib==3.11.2 torch==2.16.0 jax$(if $(BENCH_GPU),[cuda13])==0.10.2
BENCH_TOOLS := $(BENCH_DIR)/watch $(BENCH_DIR)/peak $(BENCH_DIR)/mnist.npz
BENCH_PAGES := docs/performance.md README.md

MYPY_PACKAGES += $(BENCH_NUMPY)

# $(call benchVenv,DIR,PACKAGES) is a recipe that installs only when the pins have changed,
# since PyTorch brings 6 GB of CUDA libraries, and does not start without them.
define benchVenv
@[ "$$(cat $(1)/pins 2>/dev/null)" = '$(2)' ] || $(MAKE) --no-print-directory $(1)/pins -B PINS='$(2)'
endef

$(BENCH_DIR)/%/pins:
	$(call venv,$(@D),$(foreach pin,$(PINS),'$(pin)'))
	echo '$(PINS)' > $@

bench: bench-gpurun $(BENCH_TOOLS)
	$(call benchVenv,$(BENCH_DIR)/venv,$(BENCH_PACKAGES))
	$(BENCH_DIR)/venv/bin/python bench/bench.py $(BENCH)

# Makes the last results the published ones.
bench-docs:
	$(call benchVenv,$(BENCH_DIR)/venv,$(BENCH_PACKAGES))
	$(BENCH_DIR)/venv/bin/python bench/publish.py --chart docs/performance.svg $(BENCH_DIR)/out/results.json $(BENCH_PAGES)
	cp $(BENCH_DIR)/out/results.json bench/results.json

# Rewrites the published tables from the published results, and measures nothing.
bench-tables:
	python3 bench/publish.py bench/results.json $(BENCH_PAGES)

bench-gpurun:
	$(if $(BENCH_GPU),$(MAKE) gpu GPU_OUTPUT=$(BENCH_DIR)/gpurun,CGO_ENABLED=0 go build -o $(BENCH_DIR)/gpurun ./cmd/gpurun)

$(BENCH_DIR)/watch $(BENCH_DIR)/peak: $(BENCH_DIR)/%: bench/native/%.c
	@mkdir -p $(@D)
	$(CC) -O2 -march=native -ffp-contract=fast -Wall -Wextra -o $@ $<

$(BENCH_DIR)/mnist.npz: bench/export/main.go
	@mkdir -p $(@D)
	go run ./bench/export > $@.partial
	mv $@.partial $@

# The tests import little of SciPy, so they compile its modules as they need them, once for all their processes.
setup-bench:
	$(call benchVenv,$(BENCH_DIR)/small-venv,--no-compile $(BENCH_SMALL_PACKAGES))

ci-extra: test-bench
test-bench: setup-bench $(BENCH_TOOLS)
	go build -o $(BENCH_DIR)/gpurun ./cmd/gpurun
	PYTHONDONTWRITEBYTECODE= PYTHONPYCACHEPREFIX=$(CURDIR)/$(BENCH_DIR)/bytecode $(BENCH_DIR)/small-venv/bin/python -m unittest discover -s bench
