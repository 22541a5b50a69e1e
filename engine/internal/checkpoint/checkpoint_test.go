package checkpoint

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
)

// fill gives every field below v a value of its own, so that one that is added later and not stored
// fails the round trip. Lists have one struct, or two numbers.
func fill(v reflect.Value, next *int) {
	*next++
	switch kind := v.Kind(); {
	case v.CanInt():
		v.SetInt(int64(*next))
	case v.CanUint():
		v.SetUint(uint64(*next % 256))
	case v.CanFloat():
		v.SetFloat(1 / float64(*next))
	case kind == reflect.Bool:
		v.SetBool(true)
	case kind == reflect.String:
		v.SetString("text")
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), next)
	case kind == reflect.Map:
		element := reflect.New(v.Type().Elem()).Elem()
		fill(element, next)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.ValueOf("key"), element)
	case kind == reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i), next)
		}
	default:
		length := 2
		if element := v.Type().Elem().Kind(); element == reflect.Struct || element == reflect.Slice {
			length = 1
		}
		v.Set(reflect.MakeSlice(v.Type(), length, length))
		for i := range length {
			fill(v.Index(i), next)
		}
	}
}

// sample returns a checkpoint with every field, of one layer with two synapses, and the file that holds it.
func sample(t *testing.T) (c *Checkpoint, network model.Network, path string) {
	t.Helper()
	layer := model.Layer{Units: 1, Inputs: 1}
	layer.Propose.Optimizer, layer.Propose.State, layer.Write.CacheThreshold = model.Adam, &formula.Expression{}, 1
	layer.Charge = model.Charge{Alphas: []float64{1, 2}, PerSynapse: true, Cost: &formula.Expression{}}
	network.Layers = []model.Layer{layer}
	fill(reflect.ValueOf(&c).Elem(), new(0))
	c.State.Steps, c.State.Layers[0].M0[0] = math.MaxInt64, math.MaxInt64-1
	c.State.Account.Layers[0].Held, c.State.Account.Layers[0].Cost = math.NaN(), math.Inf(-1)
	c.Tasks[0].Energy, c.Curve[0].Energy = Bill(energy.SumLayers(c.Tasks[0].Energy.Layers...)), Bill(energy.SumLayers(c.Curve[0].Energy.Layers...))
	path = filepath.Join(t.TempDir(), "run.ckpt")
	if err := c.Write(path, network, func() bool { return false }); err != nil {
		t.Fatal(err)
	}
	return c, network, path
}

func anyRun(Run) error { return nil }

func TestEveryFieldComesBack(t *testing.T) {
	want, network, path := sample(t)
	unwanted := Checkpoint{State: want.State}
	if err := unwanted.Write(path, network, func() bool { return true }); err == nil {
		t.Error("an unwanted file was written")
	}
	got, err := Read(path, network, anyRun)
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs()); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
	// Two values each in five arrays of float32 and four of 8 bytes.
	if got := StateBytes(network); got != 2*(5*4+4*8) {
		t.Errorf("the state is said to take %g bytes", got)
	}
}

func TestNoDamageGoesUnnoticed(t *testing.T) {
	want, network, path := sample(t)
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	step := 5
	if testing.Short() {
		step = 41
	}
	for at := 0; at < len(content); at += step {
		flipped := bytes.Clone(content)
		flipped[at] ^= 1 << (at % 8)
		for _, damaged := range [][]byte{flipped, content[:at]} {
			// Truncating a file in place makes some file systems flush it.
			if err := errors.Join(os.Remove(path), os.WriteFile(path, damaged, 0o600)); err != nil {
				t.Fatal(err)
			}
			got, err := Read(path, network, anyRun)
			if damage, ok := errors.AsType[*DamageError](err); ok && damage.KeptAs == "" {
				continue
			}
			// Some bytes of a zip file, such as its dates, mean nothing here.
			if err != nil || !cmp.Equal(want, got, cmpopts.EquateNaNs()) {
				t.Fatalf("damage at byte %d, of %d that are left: %v", at, len(damaged), err)
			}
		}
	}
}

func TestPausesKeepSavingCheap(t *testing.T) {
	for _, c := range []struct{ age, cost, want time.Duration }{
		{0, time.Millisecond, 3 * time.Second},
		{0, time.Second, 100 * time.Second},
		{10 * time.Minute, time.Millisecond, time.Minute},
		{10 * time.Hour, time.Millisecond, 5 * time.Minute},
		{10 * time.Hour, 6 * time.Second, 10 * time.Minute},
	} {
		if got := Pause(c.age, c.cost); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
