# A sweep on real Slurm. The test starts daemons of its own on 127.0.0.1, and needs root.
.PHONY: test-slurm test-slurm-limit slurm-packages

ci-extra: test-slurm

test-slurm test-slurm-limit slurm-packages: export PATH := $(PATH):/usr/sbin

test-slurm: slurm-packages
	GPURUN_TEST_SLURM=1 go test -count=1 -timeout=5m -v -run '^TestSweepOnSlurm$$' ./cmd/gpurun

# Too slow for CI: it waits for real time limits.
test-slurm-limit: slurm-packages
	GPURUN_TEST_SLURM=1 go test -count=1 -timeout=30m -v -run '^TestRunOutlastsSlurmsTimeLimit$$' ./cmd/gpurun

slurm-packages:
	@test "$$(id -u)" = 0 || { echo 'make test-slurm needs root, to install and run Slurm.' >&2; exit 1; }
	@for program in slurmctld slurmd sbatch munged; do command -v $$program >/dev/null || missing=1; done; \
	test -z "$$missing" || { apt-get update -qq && \
		DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends slurmctld slurmd slurm-client munge; }
