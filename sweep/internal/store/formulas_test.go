package store

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
)

func resultWithCost(seed uint64, cost string, params engine.Params, spent float64) *engine.Result {
	r := result(5, seed)
	r.Config.Cost, r.Config.Param = cost, params
	r.Energy = energy.SumLayers(energy.Figures{MCost: &spent}, energy.Figures{MCost: new(1.0)})
	return r
}

func TestTablesOfFormulas(t *testing.T) {
	s := newStore(t)
	plain := result(5, 1)
	plain.Config.Propose = "(dw)"
	for _, r := range []*engine.Result{
		plain, result(5, 2),
		resultWithCost(1, "-k*(dw < 0)", engine.Params{"k": 10}, -4),
		resultWithCost(2, "-k * (dw < 0)", engine.Params{"k": 10}, -2),
		resultWithCost(1, "-k*(dw<0)", engine.Params{"k": 2}, -1),
		resultWithCost(1, "max(c, k)", engine.Params{"k": 1e-5, "c": -0.5}, 2),
	} {
		save(t, s, r)
	}
	_, err := s.WriteTables()
	must(t, err)
	for _, test := range []struct{ got, want []string }{
		{columns(t, s.Path(ResultsFile), "propose", "cost", "param", "param.c", "param.k", "m_cost", "hidden_m_cost"), []string{
			"dw||||||", "dw||||||", "dw|'-k * (dw < 0)|k=2||2|0|-1", "dw|'-k * (dw < 0)|k=10||10|-3|-4", "dw|'-k * (dw < 0)|k=10||10|-1|-2",
			"dw|max(c, k)|c=-0.5,k=1e-05|-0.5|1e-05|3|2"}},
		{columns(t, s.Path(SummaryFile), "param.k", "seeds", "m_cost_mean", "output_m_cost_std"), []string{"|2||", "2|1|0|", "10|2|-2|0", "1e-05|1|3|"}},
	} {
		if diff := cmp.Diff(test.want, test.got); diff != "" {
			t.Error(diff)
		}
	}
}

func TestCostThatWasNotFiniteIsNaN(t *testing.T) {
	s := newStore(t)
	save(t, s, result(5, 1))
	save(t, s, resultWithCost(1, "k/(dw > 0)", engine.Params{"k": 0.1}, math.Inf(1)))
	found, err := s.LoadAll()
	must(t, err)
	without, with := found.Records[0], found.Records[1]
	if without.Energy.MCost != nil || !math.IsNaN(*with.Energy.MCost) || *with.Energy.Layers[1].MCost != 1 {
		t.Errorf("the energies are read as %+v and %+v", without.Energy, with.Energy)
	}
	if with.Config.Cost != "k/(dw > 0)" || with.Config.Param.String() != "k=0.1" {
		t.Errorf("the cost is read as %q with %v", with.Config.Cost, with.Config.Param)
	}
}
