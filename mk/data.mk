# Data sets: the real Fashion-MNIST, fuzzing, and the embedded MNIST.
.PHONY: test-fashion fuzz-data mnist

FASHION := /usr/share/datasets/fashion-mnist

$(FASHION):
	apt-get update -qq
	DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends dataset-fashion-mnist

ci-extra: test-fashion
test-fashion: | $(FASHION)
	GPURUN_TEST_FASHION=1 go test -count=1 -run FashionMNISTFromDebian ./dataset
	GPURUN_OFFLINE=1 go run ./cmd/gpurun train --data fashion-mnist --target-accuracy 0.82 --max-samples 120000 | grep '^Reached 82% '

FUZZ_FLAGS ?= -fuzztime 2m -fuzzminimizetime 2s
fuzz-data:
	go test -run '^$$' -fuzz FuzzArray $(FUZZ_FLAGS) ./internal/files/arrays
	go test -run '^$$' -fuzz FuzzTable $(FUZZ_FLAGS) ./dataset/internal/delimited
	go test -run '^$$' -fuzz FuzzList $(FUZZ_FLAGS) ./dataset/internal/delimited
	go test -run '^$$' -fuzz FuzzColumns $(FUZZ_FLAGS) ./dataset/internal/table
	go test -run '^$$' -fuzz FuzzARFF $(FUZZ_FLAGS) ./dataset/internal/arff
	go test -run '^$$' -fuzz FuzzParquet $(FUZZ_FLAGS) ./dataset/internal/parquet
	go test -run '^$$' -fuzz FuzzLibsvm $(FUZZ_FLAGS) ./dataset/internal/libsvm
	go test -run '^$$' -fuzz FuzzCIFAR $(FUZZ_FLAGS) ./dataset/internal/cifar
	go test -run '^$$' -fuzz FuzzLoad $(FUZZ_FLAGS) ./dataset

# Not part of `make generate`, since it needs the published files. A test compares the result with their hashes.
mnist:
	$(if $(MNIST),,$(error Give the folder of the four .gz files: make mnist MNIST=FOLDER))
	go run ./dataset/internal/mnist/generate $(MNIST) dataset/internal/mnist/mnist.bin
