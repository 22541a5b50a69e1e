package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/share"
)

// This fails to compile unless package share counts in this device's tiles.
var _ [lanes]float32 = [share.TileUnits]float32{}

// frozenWeights is the hidden layer's tiles that never change. They are kept apart from the
// plastic ones, so that the runs of a family can read one copy.
type frozenWeights struct {
	// demand is the family's.
	demand share.Demand
	// start is the hidden layer's initial matrix.
	start []float32
	// incoming has the tiles from the family's first cut on. outgoing is an output layer in which
	// those tiles have their initial weights, unless the family keeps drives.
	incoming, outgoing *layer
}

// newPlasticLayer returns a hidden layer that has weights only in its plastic tiles, or in one if
// there are none, as a tensor cannot be empty.
func (n *network) newPlasticLayer(shape layout, start []float32) *layer {
	part := shape
	part.units = min(shape.units, max(1, n.plastic.end)*lanes)
	l := n.newLayer(n.hiddenRule, part, start, n.plastic.end)
	l.layout = shape
	return l
}

// newFrozenWeights returns nil if all tiles are plastic.
func newFrozenWeights(n *network, problem model.Problem) *frozenWeights {
	demand, family := n.rule.Demand(problem.Train.Len(), problem.Validation.Len()), problem.Family
	if len(demand.Cuts) == 0 {
		return nil
	}
	if family == nil {
		family = &share.Family{Demand: demand}
	}
	start := problem.Start[0]
	tiled := family.Tiles.Get(func() any {
		shape, skipped := n.hidden.layout, family.Cuts[0]*lanes
		shape.units -= skipped
		tiles := frozenWeights{incoming: n.newLayer(&model.LayerRule{}, shape, start[skipped*shape.rows:], 0)}
		if family.NeedsOutputLayer() {
			tiles.outgoing = n.newLayer(&model.LayerRule{}, n.output.layout, problem.Start[len(problem.Start)-1], 0)
		}
		return tiles
	}).(frozenWeights)
	w := &frozenWeights{demand: family.Demand, start: start, incoming: tiled.incoming, outgoing: tiled.outgoing}
	if w.outgoing == nil {
		w.outgoing = n.output
	}
	return w
}

// fillIn adds the frozen tiles to a copy of the first layer's weights.
func (w *frozenWeights) fillIn(weights []float32, plasticTiles int) {
	if w != nil {
		first := plasticTiles * lanes * w.incoming.rows
		copy(weights[first:], w.start[first:])
	}
}
