//go:build unix

package promises_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"

	"codeberg.org/sbinet/npyio/npy"
	"codeberg.org/sbinet/npyio/npz"
	"gonum.org/v1/gonum/mat"
)

// toy names the data that writeInputs makes.
const toy = "--data train.csv --validation test.csv"

// writeInputs makes a small task, an order of its samples and weights for six hidden units. The
// pinned figures depend on every number here.
func (w workspace) writeInputs() {
	const inputs, hidden, classes, trainSize, testSize = 19, 6, 4, 60, 40
	// PCG's own output is fixed by its definition, unlike that of the methods built on it.
	source := rand.NewPCG(1, 1)
	below := func(n uint64) int { return int(source.Uint64() % n) }

	// The inputs are sparse bytes with few values, so that competitions have ties to break.
	table := func(samples int) []byte {
		var text []byte
		for input := range inputs {
			text = fmt.Appendf(text, "x%d,", input)
		}
		text = append(text, "label\n"...)
		for sample := range samples {
			for input := range inputs {
				percent, value := 15, 0
				if input%classes == sample%classes {
					percent = 70
				}
				if below(100) < percent {
					value = 85 * (1 + below(3))
				}
				text = fmt.Appendf(text, "%d,", value)
			}
			text = fmt.Appendf(text, "%d\n", sample%classes)
		}
		return text
	}
	train := table(trainSize)
	_, rows, _ := bytes.Cut(train, []byte("\n"))
	w.write("train.csv", train)
	w.write("headerless.csv", rows)
	w.write("test.csv", table(testSize))

	order := make([]int64, 70)
	for i := range order {
		order[i] = int64(below(trainSize))
	}
	var file bytes.Buffer
	check(npy.Write(&file, order))
	w.write("order.npy", file.Bytes())

	weights := func(rows, columns int) *mat.Dense {
		values := make([]float64, rows*columns)
		for i := range values {
			values[i] = float64(below(512)-256) / 1024
		}
		return mat.NewDense(rows, columns, values)
	}
	check(npz.Write(w.path("start.npz"), object{"w1": weights(hidden, inputs+1), "w2": weights(classes, hidden+1)}))
}
