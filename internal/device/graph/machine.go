package graph

import (
	"runtime"
	"sync"

	"gorgonia.org/gorgonia"
)

// Building guards the construction of any Gorgonia graph or machine: the library pools its
// nodes and types without locks. Running separate machines at once is safe.
var Building sync.Mutex

// NewMachine returns a tape machine that the collector can free. Its finalizer does nothing and
// is removed, because Go never frees a cycle with a finalizer, nor the weights that it points to.
func NewMachine(g *gorgonia.ExprGraph, options ...gorgonia.VMOpt) gorgonia.VM {
	machine := gorgonia.NewTapeMachine(g, options...)
	runtime.SetFinalizer(machine, nil)
	return machine
}
