package main

import (
	"math"

	. "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"
)

func init() {
	families["series"] = descriptions{"eachExp": eachExp, "eachLog": eachLog, "eachTanh": eachTanh, "eachPow": eachPow}
}

const (
	// Adding rounder to a small number rounds it to a whole n, and leaves n + 127 in the low bits: the exponent field of 2ⁿ.
	rounder = 0x1.8p23 + 127
	// ln2High has few enough bits for its product with such an n to be exact.
	ln2High = 0x1.62ep-1
	ln2Low  = math.Ln2 - ln2High
)

var infinity, notANumber = float32(math.Inf(1)), float32(math.NaN())

// series writes the code of a function with more constants than AVX2 has registers. It keeps them on the stack.
type series struct {
	*Machine
	stack  Mem
	places map[uint32]int
	// order lists the constants, which are known only once the loop has been described.
	order []uint32
}

// eachSeries describes a kernel. The code that stores the constants comes after the loop, and runs before it.
func eachSeries(m *Machine, operands int, body func(s *series, v Vector, others ...Mem)) {
	const mostConstants = 32
	s := &series{Machine: m, stack: localRows(m, mostConstants/m.PerRow()), places: map[uint32]int{}}
	setUp, begin, end := m.NewLabel("setUp"), m.NewLabel("begin"), m.NewLabel("end")
	m.Jump(setUp)
	m.Mark(begin)
	eachRow(m, operands, false, func() vectorBody { return func(v Vector, others ...Mem) { body(s, v, others...) } })
	m.Jump(end)
	m.Mark(setUp)
	if len(s.order) > mostConstants {
		panic("too many constants")
	}
	for i, bits := range s.order {
		m.Scoped(func() { m.Store(m.At(s.stack, i), m.Bits(bits)) })
	}
	m.Jump(begin)
	m.Mark(end)
}

func (s *series) bits(bits uint32) Mem {
	if _, known := s.places[bits]; !known {
		s.places[bits], s.order = len(s.order), append(s.order, bits)
	}
	return s.At(s.stack, s.places[bits])
}

func (s *series) of(value float32) Mem { return s.bits(math.Float32bits(value)) }

// loaded takes a register for a constant.
func (s *series) loaded(value float32) Vector { return s.Loaded(s.of(value), 1)[0] }

// clamp leaves NaN as it is.
func (s *series) clamp(v Vector, low, high float32) {
	s.Scoped(func() {
		s.Max(v, s.loaded(low), v)
		s.Min(v, s.loaded(high), v)
	})
}

// replace sets v to value where a has the relation to b.
func (s *series) replace(v Vector, value float32, a Vector, relation Relation, b Operand) {
	s.Scoped(func() {
		holds := s.Cond()
		s.Compare(holds, a, relation, b)
		s.Choose(v, holds, s.loaded(value), v)
	})
}

// polynomial sets dst to its value at x. The highest coefficient comes first.
func (s *series) polynomial(dst, x Vector, coefficients ...float32) {
	s.Load(s.of(coefficients[0]), dst)
	for _, coefficient := range coefficients[1:] {
		s.MulThenAdd(dst, x, s.of(coefficient))
	}
}

// round makes v the nearest whole number.
func (s *series) round(v Vector) {
	s.Add(v, v, s.of(rounder))
	s.Sub(v, v, s.of(rounder))
}

// reduce returns the whole n for which v − n·ln 2 is least, and leaves that rest in v.
func (s *series) reduce(v Vector) (n Vector) {
	n = s.Vector()
	s.Mul(n, v, s.of(math.Log2E))
	s.round(n)
	s.MulAdd(v, n, s.of(-ln2High))
	s.MulAdd(v, n, s.of(-ln2Low))
	return n
}

// expm1 makes v into eᵛ − 1, for |v| up to ½·ln 2. Taylor's series is then off by 5e-9 after seven terms.
func (s *series) expm1(v Vector) {
	s.Scoped(func() {
		sum := s.Vector()
		s.polynomial(sum, v, 1.0/5040, 1.0/720, 1.0/120, 1.0/24, 1.0/6, 0.5, 1)
		s.Mul(v, v, sum)
	})
}

// twoToThe makes n into 2ⁿ, rounding it to a whole number first. That must be a normal float32.
func (s *series) twoToThe(n Vector) {
	s.Add(n, n, s.of(rounder))
	s.ShiftLeft(n, n, 23)
}

// exp makes v into eᵛ·2ⁿ, and uses up n. Two factors reach the denormals and infinity, which one could not.
func (s *series) exp(v, n Vector) {
	s.expm1(v)
	s.Add(v, v, s.of(1))
	s.Scoped(func() {
		half := s.Vector()
		s.Mul(half, n, s.of(0.5))
		s.round(half)
		s.Sub(n, n, half)
		for _, power := range []Vector{half, n} {
			s.twoToThe(power)
			s.Mul(v, v, power)
		}
	})
}

// log splits v, which is not negative, into m·2ᵉ with m from √½ to √2. It returns e, and leaves ln m in v.
// For 0, infinity and NaN, e is the logarithm and v is finite.
func (s *series) log(v Vector) (e Vector) {
	const rootHalf, one, mantissa, boost = 0x3f3504f3, 0x3f800000, 1<<23 - 1, 24
	e = s.Vector()
	s.Scoped(func() {
		m, spare, holds := s.Vector(), s.Vector(), s.Cond()
		s.Compare(holds, v, Less, s.of(0x1p-126))
		s.Mul(m, v, s.of(1<<boost))
		s.Choose(m, holds, m, v)
		s.AddInts(m, m, s.bits(one-rootHalf))
		s.ShiftRight(e, m, 23)
		s.ToFloats(e, e)
		s.Sub(e, e, s.of(127))
		s.Keep(spare, holds, s.of(boost))
		s.Sub(e, e, spare)
		s.Compare(holds, v, Less, s.of(infinity))
		s.Choose(e, holds, e, v)
		s.replace(e, -infinity, v, Equal, s.of(0))

		// ln m = 2·atanh((m − 1)/(m + 1)), whose series is off by 2e-9 after five terms.
		s.And(m, m, s.bits(mantissa))
		s.AddInts(m, m, s.bits(rootHalf))
		s.Sub(v, m, s.of(1))
		s.Add(m, m, s.of(1))
		s.Div(v, v, m)
		s.Mul(m, v, v)
		s.polynomial(spare, m, 2.0/9, 2.0/7, 2.0/5, 2.0/3, 2)
		s.Mul(v, v, spare)
	})
	return e
}

func eachExp(m *Machine) {
	eachSeries(m, 1, func(s *series, v Vector, _ ...Mem) {
		s.clamp(v, -105, 89)
		s.exp(v, s.reduce(v))
	})
}

func eachLog(m *Machine) {
	eachSeries(m, 1, func(s *series, v Vector, _ ...Mem) {
		x := s.Vector()
		s.Move(x, v)
		s.MulAdd(v, s.log(v), s.of(math.Ln2))
		s.replace(v, notANumber, x, Less, s.of(0))
	})
}

// eachTanh is E/(E + 2) for E = e^2|x| − 1, which does not cancel near 0. From 10 on it is 1.
func eachTanh(m *Machine) {
	eachSeries(m, 1, func(s *series, v Vector, _ ...Mem) {
		sign, spare := s.Vector(), s.Vector()
		s.And(sign, v, s.bits(signBit))
		s.Xor(v, v, sign)
		s.Add(v, v, v)
		s.Min(v, s.loaded(20), v)
		power := s.reduce(v)
		s.expm1(v)
		s.twoToThe(power)
		s.Sub(spare, power, s.of(1))
		s.MulThenAdd(v, power, spare)
		s.Add(spare, v, s.of(2))
		s.Div(v, v, spare)
		s.Or(v, v, sign)
	})
}

// eachPow is 2^(b·e + b·log₂m). It takes the whole part n out of b·e before that is rounded, so
// a small base loses no digits.
func eachPow(m *Machine) {
	const beyondFloat32 = 160
	eachSeries(m, 2, func(s *series, v Vector, exponent ...Mem) {
		a, b := s.Vector(), s.Loaded(exponent[0], 1)[0]
		s.Move(a, v)
		// So that 1 to an infinite power is 1.
		s.clamp(b, -math.MaxFloat32, math.MaxFloat32)
		s.And(v, v, s.bits(magnitudeMask))
		s.Scoped(func() {
			e, n, spare := s.log(v), s.Vector(), s.Vector()
			s.Mul(v, v, s.of(math.Log2E))
			s.Add(n, e, v)
			s.Mul(n, n, b)
			s.clamp(n, -beyondFloat32, beyondFloat32)
			s.round(n)
			s.Xor(spare, n, s.bits(signBit))
			s.MulAdd(spare, b, e)
			s.MulThenAdd(v, b, spare)
			s.Mul(v, v, s.of(math.Ln2))
			s.And(spare, n, s.bits(magnitudeMask))
			s.replace(v, 0, spare, Equal, s.of(beyondFloat32))
			s.exp(v, n)
		})
		s.signOfPower(v, a, b)
		s.replace(v, 1, a, Equal, s.of(1))
		s.replace(v, 1, b, Equal, s.of(0))
	})
}

// signOfPower turns |a|ᵇ into aᵇ: negative for an odd b, and NaN for a finite a below 0 unless b is whole.
func (s *series) signOfPower(v, a, b Vector) {
	size, whole, spare, isWhole := s.Vector(), s.Vector(), s.Vector(), s.Cond()
	s.And(size, b, s.bits(magnitudeMask))
	s.Min(size, size, s.of(0x1p24))
	s.ToInts(whole, size)
	s.ToFloats(spare, whole)
	s.Compare(isWhole, spare, Equal, size)
	s.ShiftLeft(whole, whole, 31)
	s.And(whole, whole, a)
	s.Xor(whole, whole, v)
	s.Move(spare, a)
	s.replace(spare, 0, a, Equal, s.of(-infinity))
	s.replace(v, notANumber, spare, Less, s.of(0))
	s.Choose(v, isWhole, whole, v)
}
