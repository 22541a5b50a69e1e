package simd

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"unsafe"
)

func TestKernelsEqualTheirPortableTwins(t *testing.T) {
	for _, k := range accelerated() {
		for _, e := range exercises {
			t.Run(k.Name+"/"+e.kernel, func(t *testing.T) {
				for _, size := range []int{0, 1, 2, checkSize, 5, 63, sumRows + 1, 4*sumRows + 3} {
					if err := new(comparison).run(e, k, size); err != nil {
						t.Fatalf("size %d: %v", size, err)
					}
				}
			})
		}
	}
}

func TestEveryLevelPassesItsCheck(t *testing.T) {
	for _, k := range Available() {
		if err := k.Check(); err != nil {
			t.Errorf("%s: %v", k.Name, err)
		}
	}
}

// This fails for a kernel whose exercise does not reach it at checkSize, or looks at none of its results.
func TestCheckNoticesAnyKernelThatDoesNothing(t *testing.T) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Kernels]()) {
		if field.Type.Kind() != reflect.Func {
			continue
		}
		planted := portable
		address := reflect.ValueOf(&planted).Elem().FieldByIndex(field.Index).Addr().UnsafePointer()
		reflect.NewAt(field.Type, address).Elem().Set(reflect.MakeFunc(field.Type, func([]reflect.Value) (zeros []reflect.Value) {
			for result := range field.Type.Outs() {
				zeros = append(zeros, reflect.Zero(result))
			}
			return zeros
		}))
		if planted.Check() == nil {
			t.Errorf("the check passes without %s", field.Name)
		}
	}
}

func TestComparisonNoticesSmallFaults(t *testing.T) {
	var first *float32
	fill := exercise{"fill", func(k *Kernels, a *arena, _ int) {
		row := a.row()
		clear(row[:])
		row[0], row[1], row[2], first = 1, float32(math.Inf(1)), float32(math.NaN()), &row[0]
		k.Tally([]Row{{}})
	}}
	at := func(i int) *float32 { return (*float32)(unsafe.Add(unsafe.Pointer(first), 4*i)) }
	for says, fault := range map[string]func(){
		"gave 1.0000001 instead of 1": func() { *at(0) = math.Nextafter32(1, 2) },
		"gave NaN instead of 1":       func() { *at(0) = *at(2) },
		"gave 1 instead of +Inf":      func() { *at(1) = 1 },
		"gave 1 instead of NaN":       func() { *at(2) = 1 },
		"gave 1 instead of 0":         func() { *at(3) = 1 },
		"gave 9 instead of":           func() { *at(Lanes) = 9 },
		"fill failed":                 func() { first = nil; *first = 0 },
	} {
		planted := portable
		planted.tally = func([]Row) (up, down float32, ups, downs int32) { fault(); return }
		if err := new(comparison).run(fill, &planted, 0); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error with %q", err, says)
		}
	}
}

// Run it with -benchtime=1x as well, since the check runs once, in a fresh process.
func BenchmarkCheck(b *testing.B) {
	for b.Loop() {
		if err := Available()[0].Check(); err != nil {
			b.Fatal(err)
		}
	}
}
