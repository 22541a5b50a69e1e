# Linters, each at a pinned version. Other files in mk/ extend:
#   LINT_TAGS      build tags to check as well; lint-tagged takes their prerequisites
#   MYPY_PACKAGES  pinned packages whose types the Python sources use
.PHONY: lint-tools lint-go lint-tagged lint-python lint-tidy

GOLANGCI_VERSION := 2.12.2
PYTHON_LINTERS := ruff==0.17.5 mypy==2.4.1

# $(call sources,PATTERN) lists the project's own files of that name.
sources = $(shell find . \( -name .git -o -name .cache -o -name testdata -o -name '*venv' -o -path ./bin -o -path ./dist \) -prune -o -name '$(1)' -print)
GO_MODULES = $(sort $(dir $(call sources,go.mod)))
PYTHON_FILES := $(call sources,*.py)
NOTEBOOKS := $(call sources,*.ipynb)

GOLANGCI_FETCHED := $(CURDIR)/.cache/golangci-lint-$(GOLANGCI_VERSION)/bin/golangci-lint
GOLANGCI := $(or $(shell golangci-lint version 2>/dev/null | grep -qF ' $(GOLANGCI_VERSION) ' && command -v golangci-lint),$(GOLANGCI_FETCHED))
GOLANGCI_RUN = $(GOLANGCI) run --allow-parallel-runners --config $(CURDIR)/.golangci.yml
# Its cache holds absolute paths, so one that is shared with a deleted checkout gives false findings.
export GOLANGCI_LINT_CACHE := $(CURDIR)/.cache/golangci-lint-cache
LINT_VENV := .cache/lint-venv

lint: lint-go lint-tagged lint-python lint-tidy
lint-tools: $(GOLANGCI) $(if $(PYTHON_FILES),$(LINT_VENV)/ready)

# Building it takes minutes, so conda-forge's build comes first.
$(GOLANGCI_FETCHED):
	{ command -v micromamba && micromamba create --yes --quiet --prefix $(dir $(@D)) --channel conda-forge golangci-lint=$(GOLANGCI_VERSION); } || \
		GOBIN=$(@D) go install -ldflags='-s -w' github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(GOLANGCI_VERSION)

$(LINT_VENV)/ready: $(wildcard mk/*.mk)
	$(call venv,$(@D),$(PYTHON_LINTERS) $(MYPY_PACKAGES))
	touch $@

lint-go: $(GOLANGCI)
	set -e; for module in $(GO_MODULES); do (cd $$module && go vet ./... && $(GOLANGCI_RUN) ./...); done

# Only the packages in which a tag changes something.
tagged = $(sort $(dir $(shell grep -lE '^//go:build.*\b$(1)\b' $(call sources,*.go))))

lint-tagged: $(GOLANGCI)
	$(foreach tag,$(LINT_TAGS),go vet -tags $(tag) $(call tagged,$(tag)) && $(GOLANGCI_RUN) --build-tags $(tag) $(call tagged,$(tag)) &&) true

# A folder at a time, since scripts import their neighbours by bare name. Tests need no types.
MYPY_FILES = $(foreach file,$(PYTHON_FILES),$(if $(filter test_%.py conftest.py,$(notdir $(file))),,$(file)))
inFolder = $(foreach file,$(2),$(if $(filter $(1),$(dir $(file))),$(file)))

lint-python: $(if $(PYTHON_FILES),$(LINT_VENV)/ready)
ifneq ($(PYTHON_FILES),)
	$(LINT_VENV)/bin/ruff check $(PYTHON_FILES) $(NOTEBOOKS)
	$(LINT_VENV)/bin/ruff format --check $(PYTHON_FILES) $(NOTEBOOKS)
	$(foreach folder,$(sort $(dir $(MYPY_FILES))),$(LINT_VENV)/bin/mypy $(call inFolder,$(folder),$(MYPY_FILES)) &&) true
endif

lint-tidy:
	set -e; for module in $(GO_MODULES); do (cd $$module && go mod tidy -diff); done
