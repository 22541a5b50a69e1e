//go:build gpu

package cuda_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels/cuda"
)

// stepOnce learns one sample, whose input j is j, in a team of the given size. Every weight of hidden unit i starts at rows[i].
func stepOnce(t *testing.T, inputs int, rows []float32, team int, change func(*model.Layer)) (model.Account, model.Snapshot) {
	t.Helper()
	x := make([]float32, 2*inputs)
	for j := range x {
		x[j] = float32(j)
	}
	set, err := dataset.New(inputs, x, []int{0, 1}, x, []int{0, 1})
	if err != nil {
		t.Fatal(err)
	}
	start := model.Weights{nil, make([]float32, 2*(len(rows)+1))}
	for _, weight := range rows {
		start[0] = append(start[0], slices.Repeat([]float32{weight}, inputs+1)...)
	}
	samples := model.Samples{Split: set.Train(), Inputs: inputs, Scale: 1}
	learner, err := on(firstGPU(t))(model.Problem{Network: model.Plain(inputs, len(rows), 2).With(change), Start: start, Train: samples, Validation: samples})
	if err != nil {
		t.Fatal(err)
	}
	learnErr := cuda.InTeams(learner, team).Learn([]int32{0})
	account, accountErr := learner.Account()
	snapshot, snapshotErr := learner.Snapshot()
	if err := cmp.Or(learnErr, accountErr, snapshotErr, learner.Close()); err != nil {
		t.Fatal(err)
	}
	return account, snapshot
}

func awkwardValues() []float32 {
	values := []float32{float32(math.NaN())}
	for _, size := range []float32{0, 0x1p-149, 1e-40, 0x1p-126, 1e-9, 0.5, 1 - 0x1p-24, 1, 1 + 0x1p-23, 2, 3, 9.1, 88.7, 100, 1<<24 - 1, 1e20, math.MaxFloat32, float32(math.Inf(1))} {
		values = append(values, size, -size)
	}
	for generator := rand.New(rand.NewPCG(1, 2)); len(values) < 64; {
		values = append(values, float32(generator.NormFloat64()*math.Exp(generator.NormFloat64())))
	}
	return values
}

// onAllPairs evaluates a formula of A and B for each pair of the values. It is the cost of each synapse's one
// write, with A from the synapse's initial weight, and B chosen by its input.
func onAllPairs(t *testing.T, text string, values []float32) func(a, b int) float32 {
	parameters, choice := map[string]float64{}, "b0"
	for j, value := range values {
		if parameters[fmt.Sprint("b", j)] = float64(value); j > 0 {
			choice = fmt.Sprintf("where(pre == %d, b%[1]d, %s)", j, choice)
		}
	}
	bind := func(text string) *formula.Expression {
		parsed, err := formula.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		e, err := parsed.Bind(parameters)
		if err != nil {
			t.Fatal(err)
		}
		return e
	}
	cost := bind(strings.NewReplacer("A", "w0", "B", "pre").Replace(text)).With(map[formula.Op]*formula.Expression{formula.Pre: bind(choice)})
	_, snapshot := stepOnce(t, len(values), values, 1, func(l *model.Layer) {
		l.Propose.Formula, l.Charge.Cost, l.Charge.PerSynapse = formula.Number(1), cost, true
	})
	return func(a, b int) float32 { return float32(snapshot[0].Cost[a*(len(values)+1)+b]) }
}

// isWithin allows so many units in the last place, and takes any NaN for any other.
func isWithin(got, want float32, ulps int) bool {
	if got == want || math.IsNaN(float64(got)) || math.IsNaN(float64(want)) {
		return math.IsNaN(float64(got)) == math.IsNaN(float64(want))
	}
	apart := int64(math.Float32bits(got)&^(1<<31)) - int64(math.Float32bits(want)&^(1<<31))
	return float64(got)*float64(want) >= 0 && max(apart, -apart) <= int64(ulps)
}

func TestGPUOperationsOnAwkwardValues(t *testing.T) {
	values, ulps := awkwardValues(), map[formula.Op]int{formula.Exp: 2, formula.Log: 1, formula.Tanh: 2, formula.Pow: 4}
	keeping(t, func() {
		for op, text := range map[formula.Op]string{
			formula.Neg: "-A", formula.Abs: "abs(A)", formula.Sign: "sign(A)", formula.Sqrt: "sqrt(A)", formula.Exp: "exp(A)", formula.Log: "log(A)",
			formula.Tanh: "tanh(A)", formula.Add: "A + B", formula.Sub: "A - B", formula.Mul: "A*B", formula.Div: "A/B", formula.Pow: "A**B",
			formula.Min: "min(A, B)", formula.Max: "max(A, B)", formula.Less: "A < B", formula.LessOrEqual: "A <= B", formula.Equal: "A == B",
			formula.NotEqual: "A != B", formula.Where: "where(A, B, 7)",
		} {
			// A sum of costs loses the sign of a zero, which its reciprocal shows.
			results, reciprocals := onAllPairs(t, text, values), onAllPairs(t, "1/("+text+")", values)
			for pair := range len(values) * len(values) {
				a, b := pair/len(values), pair%len(values)
				got, want := results(a, b), float32(op.Apply(float64(values[a]), float64(values[b]), 7))
				if !isWithin(got, want, ulps[op]) || got == 0 && want == 0 && reciprocals(a, b) != 1/want {
					t.Errorf("%s of %g and %g is %g, whose reciprocal is %g, want %g", text, values[a], values[b], got, reciprocals(a, b), want)
				}
			}
		}
	})
}

// manyLiveValues returns a formula of the greatest length, whose second sum needs all the terms of its first.
func manyLiveValues() string {
	terms := "dw"
	for i := 2; 2*len(terms) < formula.MaxLength-40; i++ {
		terms += fmt.Sprintf("+%s*%d", []string{"w", "w", "t"}[i%3], i)
	}
	text := fmt.Sprintf("abs(%s)+abs(%s)", terms, strings.ReplaceAll(terms, "+", "-"))
	return text + strings.Repeat(" ", formula.MaxLength-len(text))
}

func TestGPURunsTheLargestFormulas(t *testing.T) {
	deepest := "dw"
	for i := range formula.MaxNesting {
		deepest = fmt.Sprintf("w*%d-0.5*(%s)", i+2, deepest)
	}
	data := tinyData(t)
	for _, cost := range []string{manyLiveValues(), deepest, strings.ReplaceAll(deepest, "w*", "dw*")} {
		config := tinyConfig(3)
		config.Hidden, config.Cost = 70, cost
		got := train(t, config, data)
		config.Device = "reference"
		if got, want := *got.Energy.MCost, *train(t, config, data).Energy.MCost; !(math.Abs(got-want) <= 5e-5*math.Abs(want)) || want == 0 {
			t.Errorf("%.30s… costs %g, want %g", cost, got, want)
		}
	}
}

// Each member of a team has its own cells, in shared memory or not.
func TestGPUFormulasGiveTheSameBitsInATeam(t *testing.T) {
	rows := make([]float32, 100)
	for i := range rows {
		rows[i] = float32(i) / 1000
	}
	for _, text := range []string{"w*post + dw", manyLiveValues()} {
		change := func(l *model.Layer) {
			l.Propose.Rate, l.Propose.Formula, l.Charge.Cost = 0.01, formula.Of(text), formula.Of(text)
		}
		account, snapshot := stepOnce(t, 9, rows, 1, change)
		inTeam, teamSnapshot := stepOnce(t, 9, rows, math.MaxInt, change)
		if account.Layers[0].Cost == 0 || !reflect.DeepEqual(account, inTeam) || !reflect.DeepEqual(snapshot, teamSnapshot) {
			t.Errorf("%.30s… has the account %+v alone, and %+v in a team", text, account, inTeam)
		}
	}
}

// Only the last unit's state is not finite, and nothing else shows it.
func TestGPUAnyMemberReportsAStateThatIsNotFinite(t *testing.T) {
	rows := make([]float32, 100)
	for _, last := range []float32{0, -1} {
		rows[len(rows)-1] = last
		account, _ := stepOnce(t, 3, rows, math.MaxInt, func(l *model.Layer) {
			l.Propose.State, l.Propose.Formula = formula.Of("sqrt(w0)"), formula.Of("s < 9")
		})
		if account.NonFinite != (last < 0) {
			t.Errorf("with a weight of %g, NonFinite is %t", last, account.NonFinite)
		}
	}
}

func TestGPUCostOfTheWriteChangesNoBitOfLearning(t *testing.T) {
	data := tinyData(t)
	cuda.ActAsIfConsolidationWereRare(t)
	eachRule(t, 70, func(t *testing.T, config engine.Config) {
		if config.PerSynapse {
			t.Skip("each synapse's cost takes the general path")
		}
		free := train(t, config, data)
		config.Cost = "abs(dw)"
		priced := train(t, config, data)
		if !slices.Equal(priced.Network.Hidden.Weights, free.Network.Hidden.Weights) || !slices.Equal(priced.Network.Output.Weights, free.Network.Output.Weights) {
			t.Error("the weights differ")
		}
		if got, want := *priced.Energy.MCost, priced.Energy.M1-priced.Energy.M1Transient; !(math.Abs(got-want) <= 5e-5*want) {
			t.Errorf("the writes cost %g, and their sizes add up to %g", got, want)
		}
	})
}

func TestGPUFormulasTakeMemoryOnlyForWhatTheyRead(t *testing.T) {
	const units, inputs = 1000, 1023
	set, err := dataset.New(1, []float32{0, 1}, []int{0, 1}, []float32{0, 1}, []int{0, 1})
	if err != nil {
		t.Fatal(err)
	}
	bytes := func(state, propose string) float64 {
		network, samples := model.Plain(inputs, units, 2), model.Samples{Split: set.Train(), Inputs: 1}
		own, _ := cuda.Memory(model.Problem{Train: samples, Validation: samples, Network: network.With(func(l *model.Layer) {
			l.Propose.State, l.Propose.Formula = formula.Of(state), formula.Of(propose)
		})})
		return float64(own)
	}
	for _, test := range []struct {
		state, propose string
		arrays         float64
	}{{"dw", "s*w", 0}, {"s + dw", "s", 1}, {"dw", "s*w0", 1}, {"s + w0", "s", 2}} {
		if got := (bytes(test.state, test.propose) - bytes("dw", "s")) / (4 * units * (inputs + 1)); math.Abs(got-test.arrays) > 0.01 {
			t.Errorf("%+v takes %.2f arrays of weights", test, got)
		}
	}
}
