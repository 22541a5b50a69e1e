package cpu

import (
	"slices"
	"time"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/share"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// waveTiles is the tiles whose shares of the outputs are held at once: enough for many threads,
// and with ten classes few enough for the L2 cache.
const waveTiles = 64

// frozenUnits supplies what frozen weights make of the samples of one split, from the family's
// table or by computing it. Under a subnet that is their share of the outputs. With r_t the share
// of tile t alone, that of all tiles from t on is
//
//	S_t = S_{t+1} + r_t
//
// Summed from the last tile down like this, S_t has the same bits whichever run computes it, and
// one pass gives it for every cut of the family. Under a neuron mask it is their drive w1·x.
type frozenUnits struct {
	*network
	data   *model.Samples
	reader *share.Reader
	// ahead is the training samples that the current block is a part of, or nil.
	ahead *staged
	// cut is the place of this run's among the family's.
	cut int

	// asked is the block that contribute was given, and outputs is for its share.
	asked   *block
	outputs []float32
	// jobs are being computed. Their inputs are in jobBlock, which is asked or spareBlock.
	jobs                 []share.Job
	jobSamples           []int32
	jobBlock, spareBlock *block
	wave                 tileRange
	// tileRows has a tile's drive and activity for a block, for each worker.
	tileRows [][]row
	// shares has r_t for each tile of the wave, job and class, and sums has S_t for each job and class.
	shares []float32
	sums   []float64

	driveTask, shareTask pool.Task
}

func newFrozenUnits(n *network, data *model.Samples, isValidation bool) *frozenUnits {
	f := &frozenUnits{network: n, data: data}
	if n.frozenWeights == nil {
		return f
	}
	family, split := n.frozenWeights.family, share.Validation
	if !isValidation {
		f.ahead, split = n.staged, share.Train
	}
	f.reader, f.cut = family.Tables[split].Reader(blockSize, f.compute), slices.Index(family.Cuts, n.plastic.end)
	f.jobSamples, f.spareBlock = make([]int32, 0, blockSize), newBlock(n.hidden.rows)
	for range n.pool.Workers() {
		f.tileRows = append(f.tileRows, simd.Rows(2*blockSize))
	}
	if !family.Drives {
		f.shares = make([]float32, min(waveTiles, n.hidden.tiles())*blockSize*n.classes)
		f.sums = make([]float64, blockSize*n.classes)
	}
	f.driveTask, f.shareTask = f.storeDrive, f.storeShare
	return f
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
	family := f.frozenWeights.family
	for sample, vector := range f.reader.Fetch(b.samples, upcoming) {
		switch {
		case vector == nil:
		case family.Drives:
			copy(simd.Flat(f.drive.of(sample, f.outgoingOnly)), vector[(f.plastic.end-family.Cuts[0])*lanes:])
		default:
			copy(outputs[sample*f.classes:][:f.classes], vector[f.cut*f.classes:])
		}
	}
}

// compute fills the jobs' vectors. What a job without one needs goes straight to outputs or drive.
func (f *frozenUnits) compute(jobs []share.Job) {
	family, tiles := f.frozenWeights.family, tileRange{f.plastic.end, f.hidden.tiles()}
	f.jobs, f.jobSamples, f.jobBlock = jobs, f.jobSamples[:0], f.asked
	for _, job := range jobs {
		if f.jobSamples = append(f.jobSamples, job.Sample); job.Vector != nil {
			tiles.first = family.Cuts[0]
		}
	}
	if !slices.Equal(f.jobSamples, f.asked.samples) {
		f.jobBlock = f.spareBlock
		f.jobBlock.load(f.data, f.jobSamples, f.simd)
	}
	each := time.Duration(f.jobBlock.lists[len(jobs)-1].End) * rowTime / 2
	if family.Drives {
		f.wave = tiles
		f.pool.Run(tiles.count(), each, f.driveTask)
		return
	}
	clear(f.sums)
	for end := tiles.end; end > tiles.first; end = f.wave.first {
		f.wave = tileRange{max(tiles.first, end-waveTiles), end}
		f.pool.Run(f.wave.count(), each, f.shareTask)
		f.addWave()
	}
}

// tileDrive returns a tile's drive for each job.
func (f *frozenUnits) tileDrive(worker, tile int) []row {
	l, drive := f.frozenWeights.incoming, f.tileRows[worker][:len(f.jobs)]
	tile -= f.frozenWeights.family.Cuts[0]
	f.jobBlock.project(drive, 1, l.tile(l.weights, tile), &l.sums[tile], f.simd, f.scratch[worker])
	return drive
}

func (f *frozenUnits) storeDrive(worker, item int) {
	tile := f.wave.first + item
	drive, offset := f.tileDrive(worker, tile), (tile-f.frozenWeights.family.Cuts[0])*lanes
	for i, job := range f.jobs {
		if job.Vector != nil {
			copy(job.Vector[offset:], drive[i][:])
		} else if tile >= f.plastic.end {
			copy(f.drive.rows[job.Position*f.drive.stride+tile][:], drive[i][:])
		}
	}
}

func (f *frozenUnits) storeShare(worker, item int) {
	tile, outgoing := f.wave.first+item, f.frozenWeights.outgoing
	drive, activity := f.tileDrive(worker, tile), f.tileRows[worker][blockSize:][:len(f.jobs)]
	// The lanes past the last unit have no outgoing weight.
	f.respond(activity, drive, len(activity)*lanes, 1)
	weights := outgoing.tile(outgoing.weights, 1+tile)
	for i := range activity {
		f.simd.Readout(f.shares[(item*blockSize+i)*f.classes:][:f.classes], weights, activity[i:][:1])
	}
}

// addWave adds the wave's shares to the sums, and stores those at each cut.
func (f *frozenUnits) addWave() {
	sums := f.sums[:len(f.jobs)*f.classes]
	for tile := f.wave.end - 1; tile >= f.wave.first; tile-- {
		for i, value := range f.shares[(tile-f.wave.first)*len(f.sums):][:len(sums)] {
			sums[i] += float64(value)
		}
		if cut, isCut := slices.BinarySearch(f.frozenWeights.family.Cuts, tile); isCut {
			f.storeSums(cut)
		}
	}
}

func (f *frozenUnits) storeSums(cut int) {
	for i, job := range f.jobs {
		var place []float32
		if job.Vector != nil {
			place = job.Vector[cut*f.classes:][:f.classes]
		} else if cut == f.cut {
			place = f.outputs[job.Position*f.classes:][:f.classes]
		}
		for class := range place {
			place[class] = float32(f.sums[i*f.classes+class])
		}
	}
}
