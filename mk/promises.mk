# The checks against earlier releases, and their generators. docs/compatibility.md explains them.
# These are no part of `make generate`: what a release did is recorded once, and needs its commit.
.PHONY: setup-api test-api record-release pin

setup: setup-api
setup-api:
	cd test/promises/api && go mod download

# It is a module of its own. Go cannot see that it reads the rest, and would reuse an old pass.
test: test-api
test-api:
	cd test/promises/api && go test -count=1 .

VERSION_VARIABLE := github.com/gpurun/gpurun/internal/buildinfo.release

# Builds COMMIT in a clone that the shell removes as it ends, and defines $$release as its folder.
BUILD_RELEASE = set -e; release=$$(mktemp -d); trap 'rm -rf "$$release"' EXIT; \
	commit=$$(git rev-parse --verify '$(COMMIT)^{commit}'); \
	git clone --quiet --no-checkout . "$$release"; git -C "$$release" checkout --quiet --detach "$$commit"; \
	(cd "$$release" && CGO_ENABLED=0 go build -trimpath -ldflags '-X $(VERSION_VARIABLE)=$(NAME)' -o bin/gpurun ./cmd/gpurun)

NAME = $(shell git describe --tags --always --abbrev=7 '$(COMMIT)')
RELEASE_FOLDER = $(CURDIR)/test/promises/testdata/releases/$(NAME)

record-release:
	$(if $(COMMIT),,$(error Name the release, as in: make record-release COMMIT=v1.0.0))
	$(BUILD_RELEASE); mkdir -p '$(RELEASE_FOLDER)'; \
	(cd test/promises/api && go test -count=1 . -args -source "$$release" -record '$(RELEASE_FOLDER)'); \
	go test -count=1 ./test/promises -run 'Surface|Stored' -args -binary "$$release/bin/gpurun" -source "$$release" -record '$(NAME)'

# The figures come from the working tree, or from COMMIT if that is given.
pin:
	$(if $(COMMIT),$(BUILD_RELEASE);) \
	go test -count=1 ./test/promises -run PinnedRuns -args -pin $(if $(COMMIT),-binary "$$release/bin/gpurun")
