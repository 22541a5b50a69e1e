package cpu

import (
	"errors"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file saves and resumes the part of a state that all devices share. It relies on every path to
// end a run of the graph with all its writes in the tiles, and all its costs in the accounts.

func (d *device) Steps() int64 { return d.steps }

func (d *device) Save() (*model.State, error) {
	account, accountErr := d.Account()
	private, privateErr := d.savePrivate()
	s := &model.State{Steps: d.steps, Updates: d.updates, Task: d.drawer.mask.Task, Account: account, Private: private}
	for _, l := range d.own.layers {
		saved := l.rule.NewState()
		l.transfer(saved, fromTiles, d.pool)
		s.Layers = append(s.Layers, saved)
	}
	d.frozenWeights.fillIn(s.Layers[0].Persistent, d.plastic.end)
	return s, errors.Join(accountErr, privateErr)
}

// resume takes the layers of a new device to a state, before a path is opened on them.
func (d *device) resume(s *model.State) {
	d.steps = s.Steps
	for _, each := range d.steppers {
		each.updates, each.drawer.mask.Task, each.nonFinite = s.Updates, s.Task, s.Account.NonFinite
	}
	for number, l := range d.layers {
		l.transfer(s.Layers[number], toTiles, d.pool)
		for tile := range l.accounts {
			if l.refreshSums(tile); l.isOutput && l.isCached(tile) {
				l.refreshInUse(tile)
			}
		}
		tally := s.Account.Layers[number]
		if d.ledger.writes[number] = tally.Writes; len(l.accounts) > 0 {
			first := &l.accounts[0]
			first.Held, first.Cost = tally.Held, tally.Cost
			copy(first.Powers, tally.Powers)
		}
	}
}

type direction bool

const (
	toTiles   direction = true
	fromTiles direction = false
)

// transfer copies each of the layer's arrays, as far as it has tiles.
func (l *layer) transfer(s model.LayerState, way direction, workers *pool.Pool) {
	transfer(l.layout, way, workers, s.Persistent, simd.Flat(l.weights))
	transfer(l.layout, way, workers, s.Transient, simd.Flat(l.transient))
	transfer(l.layout, way, workers, s.Mean, simd.Flat(l.mean))
	transfer(l.layout, way, workers, s.Square, simd.Flat(l.square))
	transfer(l.layout, way, workers, s.M0, l.m0)
	transfer(l.layout, way, workers, s.M1, l.m1)
	transfer(l.layout, way, workers, s.Held, l.held)
	if len(s.Own) > 0 {
		transfer(l.layout, way, workers, s.Own, simd.Flat(l.formulas.variables[formula.State]))
	}
	if len(s.Cost) > 0 {
		transfer(l.layout, way, workers, s.Cost, l.cost.totals)
	}
}

// transfer copies between a row-major matrix and tiled values, which may stop after any tile.
func transfer[T float32 | float64 | int64](l layout, way direction, workers *pool.Pool, matrix, tiled []T) {
	l.eachLine(len(tiled)/lanes/l.rows, workers, func(row, first, step, count int) {
		values := tiled[row*lanes:][:count]
		if way == toTiles {
			for lane := range values {
				values[lane] = matrix[first+lane*step]
			}
			return
		}
		for lane, value := range values {
			matrix[first+lane*step] = value
		}
	})
}
