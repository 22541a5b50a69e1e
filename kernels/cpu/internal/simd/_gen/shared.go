package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

// termBytes is the size of a Term: a row's offset, and then a value.
const termBytes = 8

// stairBytes is the size of a Stair: a unit, a depth and an error.
const stairBytes = 12

// account sums and counts values by sign, in each lane. NaN counts as negative.
type account struct {
	m                          *Machine
	up, down, ups, downs, zero Vector
	holds                      Cond
	count                      func(Vector, Cond)
}

func newAccount(m *Machine) account {
	v := m.Zeros(5)
	return account{m, v[0], v[1], v[2], v[3], v[4], m.Cond(), m.Counter()}
}

func (a account) note(value Vector) {
	a.m.Compare(a.holds, value, Greater, a.zero)
	a.count(a.ups, a.holds)
	a.m.AddWhere(a.up, a.holds, value)
	a.m.Compare(a.holds, value, NotGreaterOrEqual, a.zero)
	a.count(a.downs, a.holds)
	a.m.SubWhere(a.down, a.holds, value)
}

// report sets the results (up, down float32, ups, downs int32).
func (a account) report() {
	for i, sum := range []Vector{a.up, a.down} {
		a.m.SumLanes(sum)
		a.m.Store(a.m.Result(i), sum.First())
	}
	for i, count := range []Vector{a.ups, a.downs} {
		a.m.SumIntLanes(count)
		a.m.Store(a.m.Result(2+i), count.First())
	}
}
