package cpu

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
)

// This file saves and resumes what only this device's rounding depends on. Each piece of it is a list of
// numbers in little-endian order, followed by a checksum of them and of the step. A piece that is missing or
// does not fit leaves the fresh values, which are right up to rounding. A name never changes its meaning.

// pieces has, by name, pointers to numbers and slices of numbers.
type pieces map[string][]any

func (p pieces) add(name string, fields ...any) { p["cpu/"+name] = append(p["cpu/"+name], fields...) }

// pieces lists all that outlasts a run of the graph, can change a bit, and does not follow from the
// rest of the state. Only the first layer's sums are ever read, as only its inputs have a background.
func (d *device) pieces() pieces {
	p := pieces{}
	if first := d.own.hidden; d.plastic.count() > 0 {
		p.add("sums", simd.Flat(first.sums), simd.Flat(first.persistentSums))
	}
	for _, l := range d.own.layers {
		for tile := range l.accounts {
			if account := &l.accounts[tile]; len(account.Powers) > 0 || l.isCached(tile) || l.cost != nil {
				p.add("accounts", account.Powers, &account.Held, &account.Cost)
			}
		}
	}
	switch path := d.path.(type) {
	case *stepwise:
		p.add("refreshed", &path.refreshed)
	case *masked:
		p.add("refreshed", &path.refreshed)
	case *deferred:
		p.add("refreshed", &path.refreshed)
	case *sparse:
		for _, part := range d.own.hidden.parts {
			p.add("sparse-sums", part.sums)
		}
	case *bounded:
		p.add("bounds", &path.rate, &path.active, simd.Flat(path.bounds))
	}
	for _, stairs := range d.staircases() {
		p.add("reach", &stairs.Reach)
	}
	return p
}

// staircases returns those that select over a whole layer.
func (d *device) staircases() (all []*topk.Staircase) {
	add := func(stages writeStages) {
		switch path := stages.(type) {
		case *stairs:
			all = append(all, &path.stairs)
		case *innerStairs:
			all = append(all, &path.won)
		case *cached:
			if path.hiddenRule.Winners == model.Staircase {
				all = append(all, &path.stairs)
			}
		}
	}
	add(d.path)
	for l := d.own.inner; l != nil; l = l.inner {
		add(l.stages)
	}
	return all
}

func sizeOf(fields []any) (bytes int) {
	for _, field := range fields {
		bytes += binary.Size(field)
	}
	return bytes
}

func (d *device) checksum(numbers []byte) uint32 {
	return crc32.Update(uint32(d.steps), crc32.IEEETable, numbers)
}

func (d *device) savePrivate() (map[string][]byte, error) {
	private := map[string][]byte{}
	for name, fields := range d.pieces() {
		encoded := make([]byte, 0, sizeOf(fields)+crc32.Size)
		for _, field := range fields {
			var err error
			if encoded, err = binary.Append(encoded, binary.LittleEndian, field); err != nil {
				return nil, err
			}
		}
		private[name] = binary.LittleEndian.AppendUint32(encoded, d.checksum(encoded))
	}
	return private, nil
}

// resumePrivate follows [device.resume], once the path is open.
func (d *device) resumePrivate(private map[string][]byte) error {
	for name, fields := range d.pieces() {
		encoded, size := private[name], sizeOf(fields)
		if len(encoded) != size+crc32.Size || binary.LittleEndian.Uint32(encoded[size:]) != d.checksum(encoded[:size]) {
			continue
		}
		for _, field := range fields {
			read, err := binary.Decode(encoded, binary.LittleEndian, field)
			if err != nil {
				return err
			}
			encoded = encoded[read:]
		}
	}
	// Of all these numbers, only this one leads to an index.
	for _, stairs := range d.staircases() {
		if !(stairs.Reach >= 0 && stairs.Reach <= 1) {
			stairs.Reach = 0
		}
	}
	return nil
}
