package graph

import (
	"slices"

	"gorgonia.org/gorgonia"
)

// direct evaluates a graph on the caller's goroutine: each node's Op in Gorgonia's order, on the
// values of the nodes that its edges come from. It computes what the tape machine does.
type direct []*directNode

type directNode struct {
	op       gorgonia.Op
	from     []*directNode
	operands []gorgonia.Value
	value    gorgonia.Value
}

func newDirect(g *gorgonia.ExprGraph) (d direct, err error) {
	rootsFirst, err := gorgonia.Sort(g)
	nodes := map[int64]*directNode{}
	for _, node := range slices.Backward(rootsFirst) {
		n := &directNode{op: node.Op(), value: node.Value()}
		for edges := g.From(node.ID()); edges.Next(); {
			n.from, n.operands = append(n.from, nodes[edges.Node().ID()]), append(n.operands, nil)
		}
		if nodes[node.ID()] = n; n.op != nil {
			d = append(d, n)
		}
	}
	return d, err
}

func (d direct) run() (err error) {
	for _, n := range d {
		for i, from := range n.from {
			n.operands[i] = from.value
		}
		if n.value, err = n.op.Do(n.operands...); err != nil {
			return err
		}
	}
	return nil
}
