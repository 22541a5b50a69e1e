package model_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
)

const everyArray = "optimizer=adam cache-threshold=0.1 state=s+dw cost=abs(dw) per-synapse=true alpha=0.5"

func newState(network model.Network) *model.State {
	s := &model.State{Steps: 9, Updates: 9}
	for _, l := range network.Layers {
		s.Layers, s.Account.Layers = append(s.Layers, l.NewState()), append(s.Account.Layers, energy.NewTally(l.Charge.Alphas))
	}
	return s
}

func TestAStateHasTheArraysOfItsRule(t *testing.T) {
	for flags, want := range map[string]string{
		"":                 "Persistent",
		"cost=abs(dw)":     "Persistent",
		"per-synapse=true": "Persistent M0 M1",
		"mask=subnet plastic=30 cache-threshold=0.1 cache-spread=true select=layer select-fraction=1 score=w": "Persistent Transient",
		everyArray: "Persistent Transient Mean Square Own M0 M1 Held Cost",
	} {
		network := describe(t, flags)
		state := newState(network)
		var has []string
		for field, array := range reflect.ValueOf(state.Layers[1]).Fields() {
			if !array.IsNil() {
				has = append(has, field.Name)
			}
		}
		if got := strings.Join(has, " "); got != want {
			t.Errorf("with %q a state has %s, want %s", flags, got, want)
		}
		for _, n := range []model.Network{network, network.WithoutIdleStages()} {
			if err := state.Check(n); err != nil {
				t.Errorf("with %q: %v", flags, err)
			}
		}
	}
}

func TestAStateThatDoesNotFitIsRefused(t *testing.T) {
	network := describe(t, everyArray)
	changes := map[string]func(*model.State){
		"more updates than steps": func(s *model.State) { s.Updates++ },
		"negative steps":          func(s *model.State) { s.Steps, s.Updates = -1, -1 },
		"a negative task":         func(s *model.State) { s.Task = -1 },
		"a layer less":            func(s *model.State) { s.Layers = s.Layers[:1] },
		"an account less":         func(s *model.State) { s.Account.Layers = s.Account.Layers[:1] },
		"no powers":               func(s *model.State) { s.Account.Layers[1].Powers = nil },
	}
	for field := range reflect.TypeFor[model.LayerState]().Fields() {
		changes["a short "+field.Name] = func(s *model.State) { reflect.ValueOf(&s.Layers[1]).Elem().FieldByIndex(field.Index).SetLen(1) }
	}
	for what, change := range changes {
		state := newState(network)
		if change(state); state.Check(network) == nil {
			t.Errorf("a state with %s passes", what)
		}
	}
	if newState(network).Check(describe(t, "alpha=0.5")) == nil {
		t.Error("a state with arrays that the rule lacks passes")
	}
}
