# Tests, and the checks that only CI runs by default. Other files in mk/ extend:
#   setup     downloads that `make test` would otherwise wait for
#   test      what any user can run
#   ci-extra  what needs root or a service
.PHONY: setup setup-go test-go test-race test-install check-generated check-cross ci-extra

setup: setup-go
setup-go:
	go mod download

# No test may download a data set.
test test-go test-race ci-extra: export GPURUN_OFFLINE := 1

# The compiler, the linker and vet collect garbage only when they grow large. The build cache ignores this flag.
test test-go test-gpu test-race test-arm64 test-install ci-extra check-neon check-cross lint: \
	export GOFLAGS := $(shell go env GOFLAGS) '-toolexec=env GOGC=off GOMEMLIMIT=1GiB'

# make lint runs all of vet, of which go test would repeat a part, on every dependency.
test: test-go
test-go:
	go test -vet=off ./...
	go test -vet=off -count=1 -v -run '^TestConformanceCoversEveryLevel$$' ./kernels/cpu

ci-extra:

# The engine, its CPU device, and every package that shares memory between goroutines, itself or in its tests.
RACE_PACKAGES = ./engine ./kernels/cpu $(shell go list -f '{{.ImportPath}} {{join .Imports " "}} {{join .TestImports " "}} {{join .XTestImports " "}}' ./... \
	| awk '/ (golang.org\/x\/)?sync([ \/]|$$)/ { print $$1 }')

test-race:
	$(call saveCases,-short); \
	go test -vet=off -race -short -skip '^TestSaveCases$$' $(RACE_PACKAGES)

test-install:
	bash .ci/test-install

check-generated:
	bash .ci/check-generated $(MAKE) --no-print-directory generate

# Nothing runs these binaries, so the compiler is spared optimising them. Vet, too, compiles what a package imports.
CROSS_TARGETS := darwin/arm64 windows/amd64
CROSS_FLAGS := -gcflags='all=-N -l -dwarf=false'
CROSS_BUILD = CGO_ENABLED=0 GOOS=$${target%/*} GOARCH=$${target\#*/} go build $(CROSS_FLAGS)

check-cross:
	set -e; for target in $(CROSS_TARGETS); do \
		$(CROSS_BUILD) ./...; \
		$(CROSS_BUILD) -ldflags=-w -o /dev/null ./cmd/gpurun; \
	done
	set -e; for system in darwin windows; do CGO_ENABLED=0 GOOS=$$system GOARCH=arm64 go vet $(CROSS_FLAGS) ./$(SIMD); done

# $(call venv,DIR,PACKAGES) is a recipe that makes a fresh Python environment. The system's pip fills it if that is
# recent enough, which saves seconds over installing another, and needs no python3-venv on Debian.
define venv
rm -rf $(1)
if python3 -m pip --help 2>/dev/null | grep -q -e '--python '; then \
	python3 -m venv --without-pip $(1) && python3 -m pip --python $(1)/bin/python install --quiet $(2); \
elif python3 -c 'import ensurepip' 2>/dev/null; then \
	python3 -m venv $(1) && $(1)/bin/python -m pip install --quiet $(2); \
else \
	echo 'This needs Python 3 with venv or pip (on Debian, the package python3-venv).' >&2; exit 1; \
fi
endef
