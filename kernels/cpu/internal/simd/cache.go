package simd

import "github.com/gpurun/gpurun/energy"

// cacheKernels are the inner loops of synaptic caching. They take a transient weight to be the
// distance of a stored value from the centre, which is one number for each lane.
type cacheKernels struct {
	survey   func(tile []Row, first, width int, lanes *Row, values []float32, centre *Row, limit float32, crossings []Crossing) (total float32, found int32)
	drain    func(tile, weights []Row, crossings []Crossing, centre, sums *Row, scale float32) (up, down float32, ups, downs int32)
	recentre func(tile []Row, centre, sums *Row, scale float32)
	weigh    func(tile []Row, centre, sums *Row, gates []uint64)
}

// Crossing marks the lanes of a row that have reached a limit.
type Crossing struct {
	Row   int
	Lanes uint64
}

// Survey is a step's one pass over a tile. It adds the outer product of values and lanes, which is
// faster where values is zero. It then sums the distances from the centre, and lists those that are
// limit or more. A row with NaN may be listed with no lane. All operands must be zero from lane
// width on, and crossings needs room for every row.
func (k *Kernels) Survey(tile []Row, width int, lanes *Row, values []float32, centre *Row, limit float32, crossings []Crossing) (total float64, _ []Crossing) {
	count := 0
	for first := 0; first < len(tile); first += sumRows {
		sum, found := k.survey(tile[:min(first+sumRows, len(tile))], first, width, lanes, values, centre, limit, crossings[count:])
		total, count = total+float64(sum), count+int(found)
	}
	return total, crossings[:count]
}

// survey takes the rows from first on.
func survey(tile []Row, first, width int, lanes *Row, values []float32, centre *Row, limit float32, crossings []Crossing) (total float32, found int32) {
	for r := first; r < len(tile); r++ {
		if values[r] != 0 {
			addMultiple(&tile[r], lanes, values[r])
		}
		var sum float32
		var reached uint64
		for lane, v := range tile[r][:width] {
			distance := Abs(v - centre[lane])
			if sum += distance; distance >= limit {
				reached |= 1 << lane
			}
		}
		if total += sum; reached != 0 {
			crossings[found] = Crossing{r, reached}
			found++
		}
	}
	return total, found
}

// Drain sets the values that crossings mark to the centre. It adds the distances that they had to
// sums, and those times scale to weights, and describes the writes.
func (k *Kernels) Drain(tile, weights []Row, crossings []Crossing, centre, sums *Row, scale float32) (total energy.Signed) {
	for first := 0; first < len(crossings); first += sumRows {
		total.Add(signed(k.drain(tile, weights, crossings[first:min(first+sumRows, len(crossings))], centre, sums, scale)))
	}
	return total
}

func drain(tile, weights []Row, crossings []Crossing, centre, sums *Row, scale float32) (up, down float32, ups, downs int32) {
	var total energy.Signed
	var drained Row
	for _, crossing := range crossings {
		from, to := &tile[crossing.Row], &weights[crossing.Row]
		for lane := range Open(crossing.Lanes) {
			distance := from[lane] - centre[lane]
			from[lane] = centre[lane]
			drained[lane] += distance
			to[lane] += float32(scale * distance)
			total.Note(float64(scale * distance))
		}
	}
	addMultiple(sums, &drained, 1)
	return narrow(total)
}

// Recentre replaces each value with scale times its distance from the centre, and adds all rows to sums.
func (k *Kernels) Recentre(tile []Row, centre, sums *Row, scale float32) {
	for first := 0; first < len(tile); first += sumRows {
		k.recentre(tile[first:min(first+sumRows, len(tile))], centre, sums, scale)
	}
}

func recentre(tile []Row, centre, sums *Row, scale float32) {
	var total Row
	for r := range tile {
		for lane, v := range &tile[r] {
			tile[r][lane] = flush((v - centre[lane]) * scale)
			total[lane] += tile[r][lane]
		}
	}
	addMultiple(sums, &total, 1)
}

// Weigh adds to sums each lane's distances from the centre, in the rows whose gates are open for it.
func (k *Kernels) Weigh(tile []Row, centre, sums *Row, gates []uint64) {
	for first := 0; first < len(tile); first += sumRows {
		last := min(first+sumRows, len(tile))
		k.weigh(tile[first:last], centre, sums, gates[first:last])
	}
}

func weigh(tile []Row, centre, sums *Row, gates []uint64) {
	var total Row
	for r := range tile {
		for lane := range Open(gates[r]) {
			total[lane] += Abs(tile[r][lane] - centre[lane])
		}
	}
	addMultiple(sums, &total, 1)
}
