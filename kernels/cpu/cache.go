package cpu

import (
	"math"
	"math/bits"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// crowdedRow is the consolidations in a row above which vectors moved them faster, on Zen 3.
const crowdedRow = 2

// transients says how a tile's transient weights are stored: each is scale·(stored − centre).
// Between blocks, and always on the general path, the scale is 1 and the centre 0.
type transients struct {
	scale  float64
	centre *row
	// sum[0] is the sum of stored − centre over the tile's rows.
	sum []row
	// first is 0, unless the bounded path has turned the rows before it into columns.
	first int
}

// writeThroughCache is a whole step of the cache for one tile, unless the trigger needs all tiles.
// consolidateOutput then ends it.
func (l *layer) writeThroughCache(tile int, p proposal, consolidating gating, own *scratch) {
	if p.gates == nil && l.rowLoads != nil {
		p.gates = own.open
	}
	if p.gates != nil {
		l.addTo(l.tile(l.transient, tile), &own.spare[0], &p)
		p.values = own.noValues
	}
	if l.rowLoads != nil {
		l.weighRows(tile, consolidating, own)
		return
	}
	l.endCacheStep(tile, p.lanes, p.values, consolidating, own)
}

// endCacheStep adds an outer product to a tile, and then consolidates, charges the upkeep and decays.
func (l *layer) endCacheStep(tile int, errors *row, values []float32, consolidating gating, own *scratch) {
	plain, stored := transients{scale: 1, centre: &own.zero[0], sum: own.spare}, l.tile(l.transient, tile)
	l.survey(tile, plain, errors, values, consolidating, own)
	l.sums[tile] = l.persistentSums[tile]
	l.simd.Recentre(stored, plain.centre, &l.sums[tile], l.rule.Write.Keep())
}

// survey adds the outer product of values and errors to what a tile stores, moves what the
// trigger names into the persistent weights, and charges the upkeep of the rest. It returns the sum
// of the rest's magnitudes, before the scale.
func (l *layer) survey(tile int, t transients, errors *row, values []float32, consolidating gating, own *scratch) float64 {
	limit, allowed := l.limit(t.scale), l.allowed(tile, consolidating, own)
	if l.rule.Write.CacheSpread && consolidating.units[tile] == 0 {
		limit = float32(math.Inf(1))
	}
	stored, width := l.tile(l.transient, tile)[t.first:], l.plasticLanes(tile)
	held, crossings := l.simd.Survey(stored, width, errors, values[t.first:], t.centre, l.synapseLimit(limit), own.crossings)
	for i, crossing := range crossings {
		r := t.first + crossing.Row
		crossings[i] = simd.Crossing{Row: r, Lanes: crossing.Lanes & allowed[r]}
	}
	if l.rule.Write.CacheTrigger != model.EachSynapse {
		crossings = l.wholeUnits(tile, t, crossings, allowed, held, limit, own)
	}
	count := 0
	for _, crossing := range crossings {
		count += bits.OnesCount64(crossing.Lanes)
	}
	var moved float64
	// The bounded path needs the list that move makes.
	if count > crowdedRow*len(crossings) && t.first == 0 {
		moved = l.drain(tile, t, crossings, own)
	} else {
		moved = l.move(tile, t, crossings, own)
	}
	// If most of the sum has moved, what is left of it is mostly rounding.
	if moved <= held/2 {
		held -= moved
	} else {
		held, _ = l.simd.Survey(stored, width, errors, own.noValues, t.centre, float32(math.Inf(1)), own.crossings)
	}
	l.chargeUpkeep(tile, t, held)
	return held
}

// allowed returns a gate for each row of a tile, of the synapses that may consolidate.
func (l *layer) allowed(tile int, consolidating gating, own *scratch) []uint64 {
	if l.rule.Write.CacheSpread {
		return consolidating.gates(tile, own.gates[:l.rows])
	}
	return own.open[:l.rows]
}

// limit returns the threshold in the units of what is stored.
func (l *layer) limit(scale float64) float32 {
	return float32(float64(l.rule.Write.CacheThreshold) / scale)
}

// chargeUpkeep charges one step for a tile whose magnitudes, before the scale, add up to held.
func (l *layer) chargeUpkeep(tile int, t transients, held float64) {
	l.accounts[tile].Held += t.scale * held
	if l.held != nil {
		l.noteHeld(tile, t)
	}
}

// plasticLanes returns how many lanes of a tile can hold a transient weight.
func (l *layer) plasticLanes(tile int) int {
	if l.isOutput {
		return lanes
	}
	return widthOf(tile, l.rule.PlasticUnits)
}

// drain is move for many synapses. It takes whole rows, and makes no list.
func (l *layer) drain(tile int, t transients, crossings []simd.Crossing, own *scratch) float64 {
	stored, scale := l.tile(l.transient, tile), float32(t.scale)
	for i := 0; l.wantsDetail() && i < len(crossings); i++ {
		r := crossings[i].Row
		for lane := range simd.Open(crossings[i].Lanes) {
			if write := scale * (stored[r][lane] - t.centre[lane]); write != 0 {
				l.noteDetail(tile, r, lane, write)
			}
		}
	}
	clear(own.drained)
	writes := l.simd.Drain(stored, l.tile(l.weights, tile), crossings, t.centre, &own.drained[0], scale)
	l.accounts[tile].Writes.Add(writes)
	own.addTimes(l.persistentSums[tile:], own.drained, scale, l.simd)
	own.addTimes(t.sum, own.drained, -1, l.simd)
	return (writes.Up + writes.Down) / t.scale
}

// move consolidates a few synapses, one by one, and charges the writes. It lists them in own.moved,
// each as its unit, its row and the amount, and returns the sum of their magnitudes, before the scale.
func (l *layer) move(tile int, t transients, crossings []simd.Crossing, own *scratch) float64 {
	stored, moved, scale, centre, sum := l.tile(l.transient, tile), own.moved[:0], float32(t.scale), t.centre, &t.sum[0]
	for _, crossing := range crossings {
		from := &stored[crossing.Row]
		for lane := range simd.Open(crossing.Lanes) {
			distance := from[lane] - centre[lane]
			if distance == 0 {
				continue
			}
			from[lane] = centre[lane]
			sum[lane] -= distance
			moved = append(moved, simd.Stair{Unit: int32(tile*lanes + lane), Depth: int32(crossing.Row), Error: scale * distance})
		}
	}
	own.moved = moved
	return l.consolidate(tile, moved) / t.scale
}

// consolidate adds amounts to a tile's persistent weights, and returns the sum of their magnitudes.
func (l *layer) consolidate(tile int, moved []simd.Stair) float64 {
	if len(moved) == 0 {
		return 0
	}
	// With no branch to mispredict, this loop waits for many persistent weights at once.
	weights, persistentSum := l.tile(l.weights, tile), &l.persistentSums[tile]
	var sizes [2]float64
	var counts [2]int64
	for _, m := range moved {
		lane, sign := uint32(m.Unit)%lanes, math.Float32bits(m.Error)>>31
		weights[m.Depth][lane] += m.Error
		persistentSum[lane] += m.Error
		sizes[sign] += float64(m.Error)
		counts[sign]++
	}
	l.accounts[tile].Writes.Add(energy.Signed{Ups: counts[0], Downs: counts[1], Up: sizes[0], Down: -sizes[1]})
	if l.wantsDetail() {
		for _, m := range moved {
			l.noteDetail(tile, int(m.Depth), int(m.Unit%lanes), m.Error)
		}
	}
	return sizes[0] - sizes[1]
}

// noteHeld charges each synapse of a tile for what it holds in this step.
func (l *layer) noteHeld(tile int, t transients) {
	held := l.held[(tile*l.rows+t.first)*lanes:]
	for i, v := range simd.Flat(l.tile(l.transient, tile)[t.first:]) {
		held[i] += t.scale * float64(simd.Abs(v-t.centre[i%lanes]))
	}
}
