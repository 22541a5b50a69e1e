// Package subsets finds the members of a large random subset 64 positions at a time.
//
// A [masks.Subset] holds the positions that a [random.Shuffle] sends below its count. Let B be a
// square grid of bits that starts as those images, which fill its first rows. Undoing a round of
// the shuffle for every cell at once is
//
//	B[row][column] ← B[row + shift(column)][column]    in an even round
//	B[row][column] ← B[row][column + shift(row)]       in an odd round
//
// with both sums taken modulo the side. So each round rotates every column, or every row, by an
// amount of its own, and after six rounds B holds the members. B is kept in strips of 64 columns,
// with one word for each row. A row is rotated by shifting words. The columns of a strip are
// rotated together, as in a barrel shifter: stage k moves by 2^k rows those columns whose shift
// has bit k set.
package subsets

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/gpurun/gpurun/internal/random"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

// membersPerWord is about how many members can be found one by one in the time that the grid takes
// for one of its words, as measured on Zen 3.
const membersPerWord = 2

// Finder holds the memory for finding members.
type Finder struct {
	Kernels *simd.Kernels
	inverse random.Inverse
	// grid holds B, and room for a second copy to its right. Its strips lie stride words apart.
	grid                 []uint64
	side, strips, stride int
	// rotating holds a strip while its columns are rotated.
	rotating []uint64
	members  []uint64
}

// Mark returns the bits that [masks.Subset.Mark] sets, and at least one more word. They are valid
// until the next call.
func (f *Finder) Mark(s masks.Subset) []uint64 {
	f.side = shuffleOf(s).Side
	f.strips = simd.RowsFor(f.side)
	f.members = sized(f.members, f.side*f.side/64+2)
	if !s.Random || s.Count == s.Total || s.Count <= membersPerWord*f.side*f.strips {
		f.inverse.Memory = s.Mark(f.members, f.inverse.Memory)
		return f.members
	}
	// An odd number of cache lines spreads a row over the sets of the cache.
	f.stride = (f.side+7)&^7 | 8
	f.grid, f.rotating = sized(f.grid, 2*f.strips*f.stride), sized(f.rotating, 2*f.side+simd.BlendWords)
	f.Invert(s)
	f.undoLastRounds(s.Count)
	for round := random.ShuffleRounds - 3; round > 0; round -= 2 {
		f.rotateRows(f.inverse.Shifts(round))
		f.rotateColumns(f.inverse.Shifts(round - 1))
	}
	f.pack()
	f.walkInside()
	return f.members
}

// Invert returns the inverse of a random subset's shuffle, which finds its members one by one.
// It is valid until the next call of either method.
func (f *Finder) Invert(s masks.Subset) *random.Inverse {
	f.inverse = shuffleOf(s).Invert(f.inverse.Memory)
	return &f.inverse
}

func shuffleOf(s masks.Subset) random.Shuffle { return random.NewShuffle(random.Key(s.Key), s.Total) }

func sized(words []uint64, count int) []uint64 { return slices.Grow(words[:0], count)[:count] }

func (f *Finder) strip(index int) []uint64 { return f.grid[index*f.stride:][:f.side] }

// undoLastRounds fills B with the first count cells as they were two rounds earlier. The last
// round moves only those of the row that is not full, so the round before it leaves one run of
// ones in each column. The ends of the runs are marked, and a running XOR fills them in.
func (f *Finder) undoLastRounds(count int) {
	side, full, rest := f.side, count/f.side, count%f.side
	right, down := int(f.inverse.Shifts(random.ShuffleRounds - 1)[full]), f.inverse.Shifts(random.ShuffleRounds-2)
	for index := range f.strips {
		strip := f.strip(index)
		clear(strip)
		var ones uint64
		for column := 64 * index; column < min(side, 64*index+64); column++ {
			bit := uint64(1) << (column & 63)
			begin := wrap(side-int(down[column]), side)
			end := begin + full + isBelow(wrap(column+right, side), rest)
			strip[begin] ^= bit
			strip[wrap(end, side)] ^= bit
			ones |= bit & uint64(isBelow(end, side)-1)
		}
		for row, ends := range strip {
			ones ^= ends
			strip[row] = ones
		}
	}
}

// isBelow returns 1 if a < b and otherwise 0, without a branch that random numbers would defeat.
func isBelow(a, b int) int { return int(uint(a-b) >> (bits.UintSize - 1)) }

// wrap is n modulo side, for n below twice the side.
func wrap(n, side int) int { return n - side&(isBelow(n, side)-1) }

// trim clears what lies past the last column.
func (f *Finder) trim() {
	last, columns := f.strip(f.strips-1), uint64(math.MaxUint64)>>(-f.side&63)
	for row := range last {
		last[row] &= columns
	}
}

// rotateRows writes each row twice in succession, and cuts the rotated row from that.
func (f *Finder) rotateRows(shifts []uint32) {
	f.trim()
	first, gap := f.side/64, f.side%64
	if gap == 0 {
		copy(f.grid[first*f.stride:], f.grid[:first*f.stride])
	} else {
		join(f.strip(first), f.strip(0), gap)
		for index := 1; first+index < 2*f.strips; index++ {
			funnel(f.strip(first+index), f.strip(index-1), f.strip(index), gap)
		}
	}
	for row, shift := range shifts {
		cut(f.grid[row:], uint(f.strips*f.stride), uint(f.stride), uint(shift))
	}
}

// join puts high above the given number of bits in low.
func join(low, high []uint64, gap int) {
	for row, word := range high[:len(low)] {
		low[row] |= word << (gap & 63)
	}
}

// funnel sets dst to the top gap bits of low, with high above them. Like the other loops over
// words here, it would run out of registers if it were inlined.
//
//go:noinline
func funnel(dst, low, high []uint64, gap int) {
	low, high = low[:len(dst)], high[:len(dst)]
	kept := uint64(math.MaxUint64) >> (gap & 63)
	for row := range dst {
		dst[row] = bits.RotateLeft64(low[row]^(low[row]^high[row])&kept, gap)
	}
}

// cut drops the first bits of a row whose words lie stride apart, up to end.
//
//go:noinline
func cut(row []uint64, end, stride, dropped uint) {
	kept, turn := uint64(math.MaxUint64)<<(dropped%64), -int(dropped)
	low, next := row[dropped/64*stride], row[(dropped/64+1)*stride:]
	row = row[:end]
	for i := uint(0); i < uint(len(row)); i += stride {
		high := next[i]
		row[i], low = bits.RotateLeft64(high^(high^low)&kept, turn), high
	}
}

func (f *Finder) rotateColumns(shifts []uint32) {
	side, rotating := f.side, f.rotating
	stages, words := bits.Len(uint(side-1)), (side+simd.BlendWords-1)/simd.BlendWords*simd.BlendWords
	for index := range f.strips {
		copy(rotating, f.strip(index))
		var moved [8]uint64
		for stage := range stages {
			if stage%8 == 0 {
				moved = bitPlanes(shifts[64*index:min(side, 64*index+64)], stage)
			}
			rows := 1 << stage
			copy(rotating[side:], rotating[:rows])
			f.Kernels.Blend(rotating[:words], rotating[rows:], moved[stage%8])
		}
		copy(f.strip(index), rotating)
	}
}

// bitPlanes returns eight bits of up to 64 shifts, from the given bit on, as a word for each bit.
func bitPlanes(shifts []uint32, first int) (planes [8]uint64) {
	var bytes [64]byte
	for i, shift := range shifts {
		bytes[i&63] = byte(shift >> (first & 31))
	}
	for i := 0; i < len(bytes); i += 8 {
		eight := binary.LittleEndian.Uint64(bytes[i:])
		for plane := range planes {
			// The product gathers the lowest bit of each byte in its top byte.
			planes[plane] = planes[plane]>>8 | (eight>>plane&0x0101010101010101)*0x0102040810204080&(0xff<<56)
		}
	}
	return planes
}

// pack puts the rows of B end to end in members.
func (f *Finder) pack() {
	f.trim()
	clear(f.members[len(f.members)-2:])
	f.members[0] = 0
	for row := range f.side {
		position := row * f.side
		appendRow(f.members[position/64:][:f.strips+1], f.grid[row:], f.stride, position%64)
	}
}

// appendRow puts a row, whose words lie stride apart, above the first used bits of dst.
//
//go:noinline
func appendRow(dst, row []uint64, stride, used int) {
	below, carried := uint64(1)<<(used&63)-1, dst[0]
	for i := range len(dst) - 1 {
		word := bits.RotateLeft64(row[i*stride], used)
		dst[i], carried = carried|word&^below, word&below
	}
	dst[len(dst)-1] = carried
}

// walkInside replaces each member that lies past the last position by the position that the
// shuffle sends there.
func (f *Finder) walkInside() {
	for row := f.inverse.Total / f.side; row < f.side; row++ {
		rows, columns := f.inverse.Cells(f.side)
		count := 0
		for cell := max(f.inverse.Total, row*f.side); cell < (row+1)*f.side; cell++ {
			rows[count], columns[count] = uint32(row), uint32(cell-row*f.side)
			count += int(f.members[cell>>6] >> (cell & 63) & 1)
			f.members[cell>>6] &^= 1 << (cell & 63)
		}
		f.inverse.Undo(rows[:count], columns[:count])
		for i, row := range rows[:count] {
			position := int(row)*f.side + int(columns[i])
			f.members[position>>6] |= 1 << (position & 63)
		}
	}
}
