// Command export writes the built-in MNIST to standard output as an .npz file, for the peers.
package main

import (
	"bufio"
	"context"
	"log"
	"os"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

func main() {
	set, err := dataset.Load(context.Background(), dataset.Source{Data: "mnist"})
	if err != nil {
		log.Fatal(err)
	}
	out := bufio.NewWriter(os.Stdout)
	all := append(arraysOf("train", set.Train(), set.Inputs()), arraysOf("test", set.Validation(), set.Inputs())...)
	if err := arrays.WriteNPZ(out, all...); err != nil {
		log.Fatal(err)
	}
	if err := out.Flush(); err != nil {
		log.Fatal(err)
	}
}

func arraysOf(name string, split *dataset.Split, inputs int) []arrays.Array {
	pixels, labels := make([]uint8, split.Len()*inputs), make([]uint8, split.Len())
	positions, values := make([]int32, inputs), make([]float32, inputs)
	for sample := range labels {
		labels[sample] = uint8(split.Label(sample))
		for i, position := range positions[:split.NonZero(sample, positions, values)] {
			pixels[sample*inputs+int(position)] = uint8(values[i])
		}
	}
	return []arrays.Array{arrays.Of("x_"+name, pixels, len(labels), inputs), arrays.Of("y_"+name, labels)}
}
