package cpu

import (
	"slices"
	"time"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/share"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

const (
	// groupTiles is the tiles whose share of the outputs is read at once. With one, adding up the
	// lanes took a tenth of the time, and with more a small network has too few groups for its threads.
	groupTiles = 4
	// An odd stride spreads a tile's rows over all sets of the cache.
	groupStride = groupTiles | 1
	// waveGroups is the groups whose shares are held at once, which bounds their memory.
	waveGroups = 64
)

// frozenUnits supplies what frozen weights make of the samples of one split, from the family's
// table or by computing it. Under a neuron mask that is their drive w1·x, and under a subnet their
// share of the outputs. For this the tiles form groups, on a grid from unit 0. With r(a, b) the share
// of tiles a up to b, and g₁ < g₂ < … the ends of the groups after a cut c, the share from c on is
//
//	S(c) = r(c, g₁) + (r(g₁, g₂) + (r(g₂, g₃) + …))
//
// No term depends on another cut, so S(c) has the same bits whichever run computes it, and one pass
// from the last group down gives it for every cut of the family.
type frozenUnits struct {
	*network
	split  share.Split
	data   *model.Samples
	reader *share.Reader
	// ahead is the training samples that the current block is a part of, or nil.
	ahead *staged
	// cuts and keepsDrives are the family's, and ownCut is the place of this run's cut.
	cuts        []int
	ownCut      int
	keepsDrives bool

	// asked is the block that contribute was given, and outputs is for its share.
	asked   *block
	outputs []float32
	// jobs are being computed, over tiles. Their inputs are in jobBlock, which is asked or spareBlock.
	jobs                 []share.Job
	tiles                tileRange
	jobSamples           []int32
	jobBlock, spareBlock *block
	// workRows has a group's activity for one job, and its drive for all, for each worker.
	workRows [][]row
	// shares has r for each group from waveStart on, job and class. sums adds up the groups so far.
	waveStart int
	shares    []float32
	sums      []float64

	driveTask, groupTask pool.Task
}

// newFrozenUnits reads the family's table or, without a family, one of its own.
func newFrozenUnits(n *network, data model.Samples, split share.Split, family *share.Family) *frozenUnits {
	f := &frozenUnits{network: n, split: split}
	if f.take(data, family); n.frozenWeights == nil {
		return f
	}
	demand := n.frozenWeights.demand
	f.cuts, f.ownCut, f.keepsDrives = demand.Cuts, slices.Index(demand.Cuts, n.plastic.end), demand.Drives
	if split == share.Train {
		f.ahead = n.staged
	}
	f.jobSamples, f.spareBlock = make([]int32, 0, blockSize), n.newInputBlock()
	for range n.pool.Workers() {
		f.workRows = append(f.workRows, simd.Rows(groupTiles+blockSize*groupStride))
	}
	if !f.keepsDrives {
		f.shares = make([]float32, min(waveGroups, groupsFor(n.hidden.tiles()))*blockSize*n.classes)
		f.sums = make([]float64, blockSize*n.classes)
	}
	f.driveTask, f.groupTask = f.storeDrive, f.readGroup
	return f
}

// take changes the samples, and drops all that was kept of the earlier ones.
func (f *frozenUnits) take(data model.Samples, family *share.Family) {
	if f.data, f.jobs = &data, nil; f.frozenWeights == nil {
		return
	}
	if family == nil {
		demand := f.frozenWeights.demand
		demand.Runs, demand.Samples = 1, [2]int{}
		demand.Samples[f.split] = data.Len()
		family = share.New(demand, 0)
	}
	f.reader = family.Tables[f.split].Reader(blockSize, f.compute)
}

// contribute sets outputs to the frozen tiles' share of a block's outputs, and fills in the drive
// of the outgoingOnly tiles.
func (f *frozenUnits) contribute(outputs []float32, b *block) {
	clear(outputs[:b.count*f.classes])
	if f.reader == nil {
		return
	}
	var upcoming []int32
	if f.ahead != nil {
		upcoming = f.ahead.samples[b.first+b.count:]
	}
	f.asked, f.outputs = b, outputs
	for sample, vector := range f.reader.Fetch(b.samples, upcoming) {
		switch {
		case vector == nil:
		case f.keepsDrives:
			copy(simd.Flat(f.drive.of(sample, f.outgoingOnly)), vector[(f.plastic.end-f.cuts[0])*lanes:])
		default:
			copy(outputs[sample*f.classes:][:f.classes], vector[f.ownCut*f.classes:])
		}
	}
}

// compute fills the jobs' vectors. What a job without one needs goes straight to outputs or drive.
func (f *frozenUnits) compute(jobs []share.Job) {
	f.jobs, f.tiles, f.jobSamples, f.jobBlock = jobs, tileRange{f.plastic.end, f.hidden.tiles()}, f.jobSamples[:0], f.asked
	for _, job := range jobs {
		if f.jobSamples = append(f.jobSamples, job.Sample); job.Vector != nil {
			f.tiles.first = f.cuts[0]
		}
	}
	if !slices.Equal(f.jobSamples, f.asked.samples) {
		f.jobBlock = f.spareBlock
		f.jobBlock.load(f.data, f.jobSamples, f.simd)
	}
	tileTime := time.Duration(f.jobBlock.lists[len(jobs)-1].End) * rowTime / 2
	if f.keepsDrives {
		f.pool.Run(f.tiles.count(), tileTime, f.driveTask)
		return
	}
	clear(f.sums)
	first := f.tiles.first / groupTiles
	for end := groupsFor(f.tiles.end); end > first; end = f.waveStart {
		f.waveStart = max(first, end-waveGroups)
		f.pool.Run(end-f.waveStart, groupTiles*tileTime, f.groupTask)
		for group := end - 1; group >= f.waveStart; group-- {
			f.addGroup(group)
		}
	}
}

func groupsFor(tiles int) int { return (tiles + groupTiles - 1) / groupTiles }

// projectFrozen writes a tile's drive for each job, stride rows apart.
func (f *frozenUnits) projectFrozen(drive []row, stride, tile, worker int) {
	l, tile := f.frozenWeights.incoming, tile-f.cuts[0]
	f.jobBlock.project(drive, stride, l.tile(l.weights, tile), &l.sums[tile], f.simd, f.scratch[worker])
}

func (f *frozenUnits) storeDrive(worker, item int) {
	tile, drive := f.tiles.first+item, f.workRows[worker]
	f.projectFrozen(drive, 1, tile, worker)
	for i, job := range f.jobs {
		if job.Vector != nil {
			copy(job.Vector[(tile-f.cuts[0])*lanes:], drive[i][:])
		} else if tile >= f.plastic.end {
			copy(f.drive.rows[job.Position*f.drive.stride+tile][:], drive[i][:])
		}
	}
}

// group returns the tiles of a group that are being computed, and the places of its cuts among all.
func (f *frozenUnits) group(group int) (tiles tileRange, firstCut, endCut int) {
	tiles = tileRange{max(f.tiles.first, group*groupTiles), min(f.tiles.end, (group+1)*groupTiles)}
	firstCut, _ = slices.BinarySearch(f.cuts, tiles.first)
	endCut, _ = slices.BinarySearch(f.cuts, tiles.end)
	return tiles, firstCut, endCut
}

// place returns where a job's share from a cut on belongs, or nil if nobody wants it.
func (f *frozenUnits) place(job share.Job, cut int) []float32 {
	switch {
	case job.Vector != nil:
		return job.Vector[cut*f.classes:][:f.classes]
	case cut == f.ownCut:
		return f.outputs[job.Position*f.classes:][:f.classes]
	}
	return nil
}

// readGroup finds r for a whole group, and from each cut in it on.
func (f *frozenUnits) readGroup(worker, item int) {
	tiles, firstCut, endCut := f.group(f.waveStart + item)
	activity, drive := f.workRows[worker][:tiles.count()], f.workRows[worker][groupTiles:]
	for tile := tiles.first; tile < tiles.end; tile++ {
		f.projectFrozen(drive[tile-tiles.first:], groupStride, tile, worker)
	}
	outgoing := f.frozenWeights.outgoing.weights[f.classes:]
	for i, job := range f.jobs {
		// The lanes past the last unit have no outgoing weight.
		f.respond(activity, drive[i*groupStride:][:len(activity)], len(activity)*lanes, 1)
		if tiles.first > f.tiles.first {
			f.simd.Readout(f.shares[(item*blockSize+i)*f.classes:][:f.classes], outgoing[tiles.first*f.classes:], activity)
		}
		for cut := firstCut; cut < endCut; cut++ {
			if place, tile := f.place(job, cut), f.cuts[cut]; place != nil {
				f.simd.Readout(place, outgoing[tile*f.classes:], activity[tile-tiles.first:])
			}
		}
	}
}

// addGroup completes S for the cuts in a group, and then adds the group to the sums.
func (f *frozenUnits) addGroup(group int) {
	_, firstCut, endCut := f.group(group)
	for cut := firstCut; cut < endCut; cut++ {
		for i, job := range f.jobs {
			place := f.place(job, cut)
			for class, value := range place {
				place[class] = float32(float64(value) + f.sums[i*f.classes+class])
			}
		}
	}
	sums := f.sums[:len(f.jobs)*f.classes]
	for i, value := range f.shares[(group-f.waveStart)*len(f.sums):][:len(sums)] {
		sums[i] += float64(value)
	}
}
