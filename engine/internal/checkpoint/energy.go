package checkpoint

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/energy"
)

// number is a float64 that JSON holds exactly. One that is not finite is "NaN", "+Inf" or "-Inf".
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	text := strconv.FormatFloat(float64(n), 'g', -1, 64)
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		text = strconv.Quote(text)
	}
	return []byte(text), nil
}

func (n *number) UnmarshalJSON(text []byte) error {
	value, err := strconv.ParseFloat(strings.Trim(string(text), `"`), 64)
	*n = number(value)
	return err
}

// tally is the stored form of an [energy.Tally].
type tally struct {
	Ups    int64    `json:"ups"`
	Downs  int64    `json:"downs"`
	Up     number   `json:"up"`
	Down   number   `json:"down"`
	Powers []number `json:"powers"`
	Held   number   `json:"held"`
	Cost   number   `json:"cost"`
}

func storedTallies(layers []energy.Tally) (stored []tally) {
	for _, t := range layers {
		w := t.Writes
		stored = append(stored, tally{w.Ups, w.Downs, number(w.Up), number(w.Down), converted[number](t.Powers), number(t.Held), number(t.Cost)})
	}
	return stored
}

func restoredTallies(stored []tally) (layers []energy.Tally) {
	for _, t := range stored {
		writes := energy.Signed{Ups: t.Ups, Downs: t.Downs, Up: float64(t.Up), Down: float64(t.Down)}
		layers = append(layers, energy.Tally{Writes: writes, Powers: converted[float64](t.Powers), Held: float64(t.Held), Cost: float64(t.Cost)})
	}
	return layers
}

// Bill is stored as the figures of its layers, from which the sums follow.
type Bill energy.Bill

// figures is the stored form of [energy.Figures].
type figures struct {
	M0             int64             `json:"m0"`
	M1             number            `json:"m1"`
	M0LTP          int64             `json:"m0_ltp"`
	M1LTP          number            `json:"m1_ltp"`
	M1Transient    number            `json:"m1_transient"`
	M1Direct       number            `json:"m1_direct"`
	Unconsolidated number            `json:"unconsolidated"`
	MAlpha         map[string]number `json:"m_alpha"`
	MCost          *number           `json:"m_cost"`
}

// MarshalJSON writes a list with an object for each layer.
func (b Bill) MarshalJSON() ([]byte, error) {
	var layers []figures
	for _, f := range b.Layers {
		layers = append(layers, figures{
			f.M0, number(f.M1), f.M0LTP, number(f.M1LTP), number(f.M1Transient), number(f.M1Direct), number(f.Unconsolidated),
			convertedMap[number](f.MAlpha), (*number)(f.MCost),
		})
	}
	return json.Marshal(layers)
}

// UnmarshalJSON undoes MarshalJSON.
func (b *Bill) UnmarshalJSON(text []byte) error {
	var stored []figures
	if err := json.Unmarshal(text, &stored); err != nil {
		return err
	}
	var layers []energy.Figures
	for _, f := range stored {
		layers = append(layers, energy.Figures{
			M0: f.M0, M1: float64(f.M1), M0LTP: f.M0LTP, M1LTP: float64(f.M1LTP), M1Transient: float64(f.M1Transient),
			M1Direct: float64(f.M1Direct), Unconsolidated: float64(f.Unconsolidated),
			MAlpha: convertedMap[float64](f.MAlpha), MCost: (*float64)(f.MCost),
		})
	}
	*b = Bill(energy.SumLayers(layers...))
	return nil
}

func converted[To, From ~float64](values []From) []To {
	result := make([]To, len(values))
	for i, value := range values {
		result[i] = To(value)
	}
	return result
}

func convertedMap[To, From ~float64](values map[string]From) map[string]To {
	result := make(map[string]To, len(values))
	for key, value := range values {
		result[key] = To(value)
	}
	return result
}
