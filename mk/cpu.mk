# The CPU's SIMD kernels. Other machines run the NEON ones under emulation.
.PHONY: generate-simd test-arm64 check-neon arm64-packages

SIMD := kernels/cpu/internal/simd
ARM64_GO := CGO_ENABLED=0 GOOS=linux GOARCH=arm64 go
QEMU := qemu-aarch64-static

generate: generate-simd
generate-simd:
	go generate ./kernels/cpu/...

# $(call saveCases,FLAGS) runs the reference at full speed, for the tests of kernels/cpu that follow in the same shell.
saveCases = set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; export GPURUN_TEST_SAVED_CASES=$$scratch; \
	GOGC=400 go test -vet=off -count=1 $(1) -run '^TestSaveCases$$' ./kernels/cpu

# The Cortex-A72 has only what every arm64 CPU has, and is faster to emulate than the default.
test-arm64: export QEMU_CPU := cortex-a72
test-arm64: export GOGC := 400
test-arm64: export GPURUN_OFFLINE := 1
# The estimates of memory are the same on every CPU.
test-arm64:
	@command -v $(QEMU) >/dev/null || { echo 'make test-arm64 needs $(QEMU): make arm64-packages installs it, as root.' >&2; exit 1; }
	$(call saveCases); \
	$(ARM64_GO) test -exec $(QEMU) -vet=off -timeout=20m -skip '^(TestSaveCases|TestMemoryOfDeepNetworks)$$' ./kernels/cpu/...

check-neon:
	$(ARM64_GO) vet ./$(SIMD)
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(ARM64_GO) test -c -o "$$scratch/kernels" ./$(SIMD); \
	go run -C $(SIMD)/_gen ./neoncheck "$$scratch/kernels" $(CURDIR)/$(SIMD)/*_arm64.s

arm64-packages:
	@command -v $(QEMU) >/dev/null && command -v llvm-mca-19 >/dev/null || { apt-get update -qq && \
		DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends qemu-user-static llvm-19; }
