# Release archives and wheels. docs/install.md says what they hold.
.PHONY: dist test-dist

DIST ?= dist
DIST_VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
# The GPU build needs cgo, so it is made only on linux-amd64, the one system that it is for.
DIST_HOST = $(shell go env GOHOSTOS)-$(shell go env GOHOSTARCH)
DIST_TARGETS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64 $(addsuffix -gpu,$(filter linux-amd64,$(DIST_HOST)))
DIST_BUILDFLAGS ?= -trimpath
DIST_LDFLAGS = -s -w -X github.com/gpurun/gpurun/internal/buildinfo.release=$(DIST_VERSION)
DIST_STAGE = $(DIST)/stage/gpurun-$(DIST_VERSION)
DIST_VENV := .cache/dist-venv

$(DIST_VENV)/ready: mk/python.mk
	$(call venv,$(@D),$(HATCHLING))
	touch $@

dist: $(DIST_VENV)/ready
	rm -rf $(DIST)/stage $(DIST)/gpurun-*.tar.gz $(DIST)/gpurun-*.zip $(DIST)/gpurun-*.whl $(DIST)/SHA256SUMS
	set -e; for target in $(filter-out %-gpu,$(DIST_TARGETS)); do \
		CGO_ENABLED=0 GOOS=$${target%-*} GOARCH=$${target#*-} \
		go build $(DIST_BUILDFLAGS) -ldflags '$(DIST_LDFLAGS)' -o $(DIST_STAGE)-$$target/ ./cmd/gpurun; \
	done
	$(if $(filter %-gpu,$(DIST_TARGETS)),$(MAKE) gpu GPU_BUILDFLAGS='$(DIST_BUILDFLAGS)' GPU_LDFLAGS='$(DIST_LDFLAGS)' GPU_OUTPUT=$(DIST_STAGE)-$(DIST_HOST)-gpu/gpurun)
	set -e; for folder in $(DIST)/stage/*; do \
		GPURUN_STAGED=$$folder $(DIST_VENV)/bin/python -m hatchling build --target wheel --directory $(DIST); \
	done
	go run ./cmd/gpurun/internal/dist $(DIST) $(DIST)/stage/*
	rm -rf $(DIST)/stage

# This machine's archive and wheel only, and without -trimpath, which would compile everything once more.
ci-extra: test-dist
test-dist:
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(MAKE) dist DIST="$$scratch" DIST_TARGETS=$(DIST_HOST) DIST_BUILDFLAGS= DIST_VERSION=v0-test; \
	bash .ci/test-python-install "$$scratch"/gpurun-0+test.cpu-*.whl; \
	cd "$$scratch"; sha256sum --check SHA256SUMS; grep -c '' SHA256SUMS | grep -x 2; tar -xzf gpurun-*.tar.gz; cd gpurun-v0-test-$(DIST_HOST); \
	env -i ./gpurun --version | grep -x 'gpurun v0-test'; \
	env -i ./gpurun train --json | grep -E '"status": ?"reached"' >/dev/null; \
	grep -q gorgonia THIRD-PARTY-LICENSES; grep -q LeCun NOTICE
