package graph

import (
	"reflect"
	"runtime"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// NewMachine returns a tape machine that the collector can free.
func NewMachine(g *gorgonia.ExprGraph) gorgonia.VM { return collectable(gorgonia.NewTapeMachine(g)) }

// collectable removes a machine's finalizer, which does nothing. Go never frees a cycle with a
// finalizer, nor the weights that it points to.
func collectable[Machine any](machine *Machine) *Machine {
	runtime.SetFinalizer(machine, nil)
	return machine
}

// newRunner returns a function that runs a graph on the caller's goroutine. RunAll would move to
// another thread and back, and the workers of a sweep would wait for each other's cores.
func newRunner(g *gorgonia.ExprGraph, engine tensor.Engine) func() error {
	machine := collectable(gorgonia.NewTapeMachine(g, gorgonia.WithEngine(engine)))
	run := overWholeTape(machine.Run, machine.Prog())
	if run == nil {
		run = machine.RunAll
	}
	return func() error {
		machine.Reset()
		return run()
	}
}

// overWholeTape gives the machine's Run all of a program's instructions, which Gorgonia does not
// export. It returns nil under a version of Gorgonia that keeps them elsewhere.
func overWholeTape[Tape any](run func(Tape) error, program any) func() error {
	field := reflect.ValueOf(program).Elem().FieldByName("instructions")
	if !field.IsValid() || field.Type() != reflect.TypeFor[Tape]() {
		return nil
	}
	tape := *(*Tape)(field.Addr().UnsafePointer())
	return func() error { return run(tape) }
}
