package parquet

import "encoding/binary"

// The decoders of packed integers work a batch at a time, since a few bytes can stand for billions of values.

var errShortPage = damaged("a page has fewer values than it claims")

// bitsAt returns width bits, of at most 64, that start at a bit of data. The lowest bits come first.
func bitsAt(data []byte, bit, width uint) uint64 {
	data = data[bit/8:]
	if len(data) <= 8 {
		var padded [9]byte
		copy(padded[:], data)
		data = padded[:]
	}
	return (binary.LittleEndian.Uint64(data)>>(bit%8) | uint64(data[8])<<(64-bit%8)) & (1<<width - 1)
}

// unpack fills out with values of width bits, from value number first of data on.
func unpack[T uint8 | uint64](out []T, data []byte, first int, width uint) error {
	bit := uint(first) * width
	if bit+uint(len(out))*width > 8*uint(len(data)) {
		return errShortPage
	}
	mask := uint64(1)<<width - 1
	for i := range out {
		if at := bit / 8; width <= 56 && at+8 <= uint(len(data)) {
			out[i] = T(binary.LittleEndian.Uint64(data[at:]) >> (bit % 8) & mask)
		} else {
			out[i] = T(bitsAt(data, bit, width))
		}
		bit += width
	}
	return nil
}

// runs decodes the specification's hybrid of run lengths and bit packing, which holds levels,
// indexes into a dictionary, and booleans.
type runs[T uint8 | uint64] struct {
	data  []byte // after the current run
	width uint
	// The current run has count values, of which done were read. They are in packed, or else all equal repeated.
	count, done int
	packed      []byte
	repeated    T
}

func (r *runs[T]) read(out []T) error {
	for len(out) > 0 {
		if r.done == r.count {
			if err := r.nextRun(); err != nil {
				return err
			}
		}
		part := out[:min(len(out), r.count-r.done)]
		if r.packed == nil {
			fill(part, r.repeated)
		} else if err := unpack(part, r.packed, r.done, r.width); err != nil {
			return err
		}
		out, r.done = out[len(part):], r.done+len(part)
	}
	return nil
}

// fill copies ever longer stretches, since a column without nulls is one long run of levels.
func fill[T any](out []T, value T) {
	done := min(len(out), 16)
	for i := range done {
		out[i] = value
	}
	for done < len(out) {
		done += copy(out[done:], out[:done])
	}
}

func (r *runs[T]) nextRun() error {
	header, n := binary.Uvarint(r.data)
	if n <= 0 || header >= 1<<32 {
		return errShortPage
	}
	data, count := r.data[n:], int(header/2)
	if header%2 == 1 {
		// packed runs on past its own bytes, which lets unpack load whole words. The last run may lack its padding.
		r.count, r.done, r.packed, r.data = 8*count, 0, data, data[min(len(data), count*int(r.width)):]
		return nil
	}
	size := (r.width + 7) / 8
	if uint(len(data)) < size {
		return errShortPage
	}
	r.count, r.done, r.packed, r.repeated, r.data = count, 0, nil, T(bitsAt(data, 0, 8*size)), data[size:]
	return nil
}

// deltas decodes DELTA_BINARY_PACKED: a first value, and then blocks of differences. A block has its
// least difference, and miniblocks that each pack what exceeds it at their own width.
type deltas struct {
	data                     []byte // after the current miniblock
	miniblocks, perMiniblock int
	left                     int // values that are not in a miniblock yet
	last, least              uint64
	widths                   []byte // of the block's remaining miniblocks
	// The current miniblock has count values, of which done were read.
	count, done int
	packed      []byte
	width       uint
}

func newDeltas(data []byte) (*deltas, error) {
	var header [3]int // values in a block, miniblocks in a block, all values
	for i := range header {
		value, n := binary.Uvarint(data)
		if n <= 0 || value >= 1<<31 {
			return nil, errShortPage
		}
		header[i], data = int(value), data[n:]
	}
	first, n := binary.Varint(data)
	if n <= 0 || header[0] == 0 || header[1] == 0 || header[0]%(8*header[1]) != 0 {
		return nil, damaged("a page of differences has a wrong header")
	}
	// The first value acts as a miniblock of one difference, 0.
	count := min(1, header[2])
	return &deltas{data: data[n:], miniblocks: header[1], perMiniblock: header[0] / header[1], left: header[2] - count, last: uint64(first), count: count}, nil
}

func (d *deltas) read(out []uint64) error {
	for len(out) > 0 {
		if d.done == d.count {
			if err := d.nextMiniblock(); err != nil {
				return err
			}
		}
		part := out[:min(len(out), d.count-d.done)]
		if err := unpack(part, d.packed, d.done, d.width); err != nil {
			return err
		}
		for i, excess := range part {
			d.last += d.least + excess
			part[i] = d.last
		}
		out, d.done = out[len(part):], d.done+len(part)
	}
	return nil
}

func (d *deltas) nextMiniblock() error {
	if d.left == 0 {
		return errShortPage
	}
	if len(d.widths) == 0 {
		least, n := binary.Varint(d.data)
		if n <= 0 || len(d.data)-n < d.miniblocks {
			return errShortPage
		}
		d.least, d.widths, d.data = uint64(least), d.data[n:n+d.miniblocks], d.data[n+d.miniblocks:]
	}
	if d.width, d.widths = uint(d.widths[0]), d.widths[1:]; d.width > 64 {
		return damaged("a page has differences of %d bits", d.width)
	}
	d.count, d.done = min(d.left, d.perMiniblock), 0
	d.left -= d.count
	d.packed, d.data = d.data, d.data[min(len(d.data), d.perMiniblock/8*int(d.width)):]
	return nil
}

// rest returns the bytes that follow the last value.
func (d *deltas) rest() ([]byte, error) {
	ahead := *d
	for ahead.left > 0 {
		if err := ahead.nextMiniblock(); err != nil {
			return nil, err
		}
	}
	return ahead.data, nil
}
