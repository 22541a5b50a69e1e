package engine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gpurun/gpurun/engine"
)

// A subnet of 100 plastic units in a network of 300 learns MNIST to 85%.
func ExampleTrain() {
	config := engine.DefaultConfig()
	config.Hidden, config.Mask, config.Plastic = 300, "subnet", 100
	config.TargetAccuracy = 0.85

	result, err := engine.Train(context.Background(), config)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, "after", result.Samples, "samples")
	fmt.Printf("m0 = %.2g, m1 = %.2g\n", float64(result.Energy.M0), result.Energy.M1)
	// Output:
	// reached after 3000 samples
	// m0 = 2.4e+08, m1 = 6.1e+03
}

// Two hidden layers learn through fixed random feedback, and each has its own bill.
func ExampleTrain_deep() {
	config := engine.DefaultConfig()
	config.Widths, config.Feedback = engine.Widths{50, 20}, "random"
	config.TargetAccuracy, config.MaxSamples = 0, new(int64(1000))

	result, err := engine.Train(context.Background(), config)
	if err != nil {
		log.Fatal(err)
	}
	for i, layer := range result.Energy.Layers {
		fmt.Printf("w%d: m0 = %.2g, m1 = %.2g\n", i+1, float64(layer.M0), layer.M1)
	}
	// Output:
	// w1: m0 = 3.9e+07, m1 = 1.7e+03
	// w2: m0 = 1e+06, m1 = 1.4e+02
	// w3: m0 = 2.1e+05, m1 = 50
}

// A rule of one's own: only proposals above a threshold are written, and each write has a fixed cost.
func ExampleTrain_formulas() {
	config := engine.DefaultConfig()
	config.Propose, config.Cost = "where(abs(dw) > k, dw, 0)", "abs(dw) + 1e-4"
	config.Param = engine.Params{"k": 1e-5}
	config.TargetAccuracy, config.MaxSamples = 0, new(int64(1000))

	result, err := engine.Train(context.Background(), config)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("m0 = %.2g, m1 = %.2g, m_cost = %.2g\n", float64(result.Energy.M0), result.Energy.M1, *result.Energy.MCost)
	// Output:
	// m0 = 3.4e+07, m1 = 1.6e+03, m_cost = 5e+03
}

// A network learns the digits 0 to 4 and then 5 to 9, which makes it forget the first five.
func ExampleTrain_sequence() {
	config := engine.DefaultConfig()
	config.Sequence, config.TargetAccuracy = "split:2", 0.9

	result, err := engine.Train(context.Background(), config)
	if err != nil {
		log.Fatal(err)
	}
	for i, task := range result.Tasks {
		fmt.Printf("task %d: %s after %d samples, accuracies %.1f\n", i+1, task.Status, task.Samples, task.Accuracies)
	}
	fmt.Printf("forgetting %.1f\n", result.Forgetting)
	// Output:
	// task 1: reached after 1000 samples, accuracies [0.9 0.0]
	// task 2: reached after 1000 samples, accuracies [0.0 0.9]
	// forgetting 0.9
}
