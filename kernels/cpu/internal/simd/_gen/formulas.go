package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["formulas"] = descriptions{
		"eachScale": eachScale, "eachCombine": eachCombine, "eachAbs": eachAbs, "eachSign": eachSign, "eachSqrt": eachSqrt,
		"eachMul": eachArithmetic((*Machine).Mul), "eachDiv": eachArithmetic((*Machine).Div),
		"eachMin": eachExtreme((*Machine).Min), "eachMax": eachExtreme((*Machine).Max),
		"eachLess": eachComparison(Less), "eachLessOrEqual": eachComparison(LessOrEqual),
		"eachEqual": eachComparison(Equal), "eachNotEqual": eachComparison(NotEqual),
		"eachWhere": eachWhere, "sumCosts": sumCosts,
	}
}

// vectorBody turns v, a vector of the operand a, into the result. It finds those of b and c at others.
type vectorBody func(v Vector, others ...Mem)

// eachRow goes through dst and so many operands. It calls start for each row, and what that returns for
// each vector: unrolled, or in a loop if that would be too long.
func eachRow(m *Machine, operands int, unrolled bool, start func() vectorBody) {
	cursors, rewinds := []Mem{m.Pointer("dst")}, []Int{}
	for _, name := range []string{"a", "b", "c"}[:operands] {
		rewind := m.Int(0)
		m.If(m.Length(name).Is(Equal, 1), func() { rewind.Set(-RowBytes) })
		cursors, rewinds = append(cursors, m.Pointer(name)), append(rewinds, rewind)
	}
	m.Repeat(m.Length("dst"), func() {
		body := start()
		vectors := func(count int) {
			for i := range count {
				m.Scoped(func() {
					var others []Mem
					for _, cursor := range cursors[2:] {
						others = append(others, m.At(cursor, i))
					}
					v := m.Loaded(m.At(cursors[1], i), 1)[0]
					body(v, others...)
					m.Store(m.At(cursors[0], i), v)
				})
			}
			for _, cursor := range cursors {
				cursor.Advance(count * m.Bytes)
			}
		}
		if unrolled {
			vectors(m.PerRow())
		} else {
			m.Repeat(m.Int(m.PerRow()), func() { vectors(1) })
		}
		for i, rewind := range rewinds {
			cursors[1+i].Advance(rewind)
		}
	})
}

func eachVector(m *Machine, operands int, body vectorBody) {
	eachRow(m, operands, true, func() vectorBody { return body })
}

// nextFactor returns the factor at a cursor, which it moves on.
func nextFactor(m *Machine, factors Mem) Vector {
	defer factors.Advance(4)
	return m.Factor(factors)
}

func eachScale(m *Machine) {
	factors := m.Pointer("factors")
	eachRow(m, 1, true, func() vectorBody {
		factor := nextFactor(m, factors)
		return func(v Vector, _ ...Mem) { m.Mul(v, factor, v) }
	})
}

func eachCombine(m *Machine) {
	aFactors, bFactors := m.Pointer("aFactors"), m.Pointer("bFactors")
	eachRow(m, 2, true, func() vectorBody {
		aFactor, bFactor := nextFactor(m, aFactors), nextFactor(m, bFactors)
		return func(v Vector, b ...Mem) {
			term := m.Vector()
			m.Mul(v, aFactor, v)
			m.Mul(term, bFactor, b[0])
			m.Add(v, v, term)
		}
	})
}

func eachAbs(m *Machine) {
	abs := m.Magnitudes()
	eachVector(m, 1, func(v Vector, _ ...Mem) { abs(v, v) })
}

func eachSign(m *Machine) {
	abs, zero, one, sign := m.Magnitudes(), m.Zeros(1)[0], m.Constant(1), m.Bits(signBit)
	eachVector(m, 1, func(v Vector, _ ...Mem) {
		unit, hasSign := m.Vector(), m.Cond()
		abs(unit, v)
		m.Compare(hasSign, unit, Greater, zero)
		m.And(unit, v, sign)
		m.Or(unit, unit, one)
		m.Choose(v, hasSign, unit, v)
	})
}

func eachSqrt(m *Machine) { eachVector(m, 1, func(v Vector, _ ...Mem) { m.Sqrt(v, v) }) }

type binaryOperation func(m *Machine, dst, a Vector, b Operand)

func eachArithmetic(operation binaryOperation) func(*Machine) {
	return func(m *Machine) { eachVector(m, 2, func(v Vector, b ...Mem) { operation(m, v, v, b[0]) }) }
}

// eachExtreme passes on a NaN in a too.
func eachExtreme(operation binaryOperation) func(*Machine) {
	return func(m *Machine) {
		eachVector(m, 2, func(v Vector, b ...Mem) {
			extreme, isNumber := m.Vector(), m.Cond()
			operation(m, extreme, v, b[0])
			m.Compare(isNumber, v, Equal, v)
			m.Choose(v, isNumber, extreme, v)
		})
	}
}

func eachComparison(relation Relation) func(*Machine) {
	return func(m *Machine) {
		one := m.Constant(1)
		eachVector(m, 2, func(v Vector, b ...Mem) {
			holds := m.Cond()
			m.Compare(holds, v, relation, b[0])
			m.Keep(v, holds, one)
		})
	}
}

func eachWhere(m *Machine) {
	zero := m.Zeros(1)[0]
	eachVector(m, 3, func(v Vector, sides ...Mem) {
		isFalse := m.Cond()
		m.Compare(isFalse, v, Equal, zero)
		m.Choose(v, isFalse, m.Loaded(sides[1], 1)[0], m.Loaded(sides[0], 1)[0])
	})
}

func sumCosts(m *Machine) {
	costs, writes, gates := m.Pointer("costs"), m.Pointer("writes"), m.Gates(m.Pointer("gates"), 0)
	sums, zero := m.Zeros(4), m.Zeros(1)[0]
	m.Repeat(m.Length("costs"), func() {
		for i := range m.PerRow() {
			m.Scoped(func() {
				cost, isNoWrite := m.Vector(), m.Cond()
				m.Keep(cost, gates.Open(i), m.At(costs, i))
				m.Compare(isNoWrite, zero, Equal, m.At(writes, i))
				m.Drop(cost, isNoWrite, cost)
				m.Add(sums[i%len(sums)], sums[i%len(sums)], cost)
			})
		}
		costs.Advance(RowBytes)
		writes.Advance(RowBytes)
		gates.Advance(8)
	})
	m.Store(m.Result(0), m.Total(sums))
}
