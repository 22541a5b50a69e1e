package random

import (
	"math"
	"slices"
)

// ShuffleRounds gives every position the same chance, and leaves two positions a correlation
// of about Total^-1.5. The test of uniformity in package masks fails with four.
const ShuffleRounds = 6

// Shuffle is a keyed permutation of the positions 0 to Total-1.
//
// The positions are the cells of a square grid, row after row. An even round moves each cell
// down by an amount that depends on its column, and an odd round moves it right by one that
// depends on its row, both cyclically: a Feistel network. A cell that ends past the last position
// goes through the rounds again.
type Shuffle struct {
	Key Key
	// Side is that of the smallest grid that holds every position.
	Total, Side int
}

// NewShuffle returns the permutation of total positions for a key.
func NewShuffle(key Key, total int) Shuffle {
	return Shuffle{Key: key, Total: total, Side: int(math.Ceil(math.Sqrt(float64(total))))}
}

// shift is how far one coordinate moves in the round with the given key, given the other.
func shift(round Key, other, side uint32) uint32 {
	return uint32(uint64(round.Hash(other)) * uint64(side) >> 32)
}

// Image returns where a position is sent.
func (s Shuffle) Image(position int) int {
	side, row, column := uint32(s.Side), uint32(position/s.Side), uint32(position%s.Side)
	for {
		for round := range uint64(ShuffleRounds) {
			row, column = column, (row+shift(s.Key.Derive(round), column, side))%side
		}
		if image := int(row)*s.Side + int(column); image < s.Total {
			return image
		}
	}
}

// Inverse undoes a [Shuffle], from a table of its shifts.
type Inverse struct {
	Shuffle
	// Memory holds the shifts of each round, and then the coordinates of one row of cells.
	Memory []uint32
}

// Invert returns the inverse. It uses the given memory if that is large enough.
func (s Shuffle) Invert(memory []uint32) Inverse {
	size := (ShuffleRounds + 2) * s.Side
	inverse := Inverse{s, slices.Grow(memory[:0], size)[:size]}
	for round := range ShuffleRounds {
		key, shifts := s.Key.Derive(uint64(round)), inverse.Shifts(round)
		for other := range shifts {
			shifts[other] = shift(key, uint32(other), uint32(len(shifts)))
		}
	}
	return inverse
}

// Shifts returns how far an even round moves each column, or an odd round each row.
func (v *Inverse) Shifts(round int) []uint32 { return v.Memory[round*v.Side:][:v.Side] }

// Cells returns room for the coordinates of up to Side cells.
func (v *Inverse) Cells(count int) (rows, columns []uint32) {
	cells := v.Memory[ShuffleRounds*v.Side:]
	return cells[:count], cells[v.Side:][:count]
}

// Preimages returns the cells that are sent to the positions from first up to end, or up to the
// end of first's row. They are valid until the next call.
func (v *Inverse) Preimages(first, end int) (rows, columns []uint32) {
	row, column := first/v.Side, first%v.Side
	rows, columns = v.Cells(min(v.Side-column, end-first))
	for i := range rows {
		rows[i], columns[i] = uint32(row), uint32(column+i)
	}
	v.Undo(rows, columns)
	return rows, columns
}

// Undo runs the rounds backwards on some cells, once or more, until each is a position.
func (v *Inverse) Undo(rows, columns []uint32) {
	v.undoRounds(rows, columns)
	for i := range rows {
		for int(rows[i])*v.Side+int(columns[i]) >= v.Total {
			v.undoRounds(rows[i:i+1], columns[i:i+1])
		}
	}
}

// undoRounds takes all the cells through two rounds at a time, so that their look-ups overlap.
func (v *Inverse) undoRounds(rows, columns []uint32) {
	for round := ShuffleRounds - 2; round >= 0; round -= 2 {
		undoPair(rows, columns[:len(rows)], v.Shifts(round), v.Shifts(round+1))
	}
}

func undoPair(rows, columns, down, right []uint32) {
	side := uint32(len(down))
	columns, right = columns[:len(rows)], right[:len(down)]
	for i, row := range rows {
		column := columns[i] - right[row]
		column += side & uint32(int32(column)>>31)
		row -= down[column]
		rows[i], columns[i] = row+side&uint32(int32(row)>>31), column
	}
}
