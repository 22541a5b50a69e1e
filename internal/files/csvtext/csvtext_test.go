package csvtext

import (
	"encoding/json"
	"math"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/gpurun/gpurun/energy"
)

func TestText(t *testing.T) {
	for text, want := range map[string]string{
		"": "", "mnist": "mnist", "a=b": "a=b", "'quoted'": "'quoted'", "0.02,0.005": "0.02,0.005",
		"=1+1": "'=1+1", "+1": "'+1", "-x.npz": "'-x.npz", "@sum": "'@sum", "\t=1": "'\t=1", "  =1": "'  =1", "'=1": "''=1",
	} {
		if got := Text(text); got != want {
			t.Errorf("Text(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestCellsReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOf(rapid.RuneFrom([]rune("'= a-"))).Draw(t, "text")
		if got := Plain(Text(text)); got != text {
			t.Fatalf("%q came back as %q", text, got)
		}
		value := rapid.Float64().Draw(t, "value")
		if got, err := strconv.ParseFloat(Float(value), 64); err != nil || got != value {
			t.Fatalf("%v came back as %v (%v)", value, got, err)
		}
	})
}

func TestFloat(t *testing.T) {
	for value, want := range map[float64]string{
		0: "0", 0.9512: "0.9512", 3.2e9: "3200000000", 1e-7: "1e-07", 1e30: "1e+30", math.NaN(): "", math.Inf(-1): "",
	} {
		if got := Float(value); got != want {
			t.Errorf("Float(%v) = %q, want %q", value, got, want)
		}
	}
}

func TestEnergyColumnsAreTheJSONKeys(t *testing.T) {
	layer := func(n float64) energy.Figures {
		return energy.Figures{
			M0: int64(n + 1), M1: n + 2, M0LTP: int64(n + 3), M1LTP: n + 4, M1Transient: n + 5, M1Direct: n + 6,
			Unconsolidated: n + 7, MAlpha: map[string]float64{"0.5": n + 8}, MCost: new(-n),
		}
	}
	bill := energy.SumLayers(layer(100), layer(200), layer(300))
	encoded, _ := json.Marshal(bill)
	var object map[string]any
	if err := json.Unmarshal(encoded, &object); err != nil {
		t.Fatal(err)
	}
	want := map[string]string{"m_alpha_2": "", "hidden_m_alpha_2": "", "output_m_alpha_2": ""}
	for i, figures := range object["layers"].([]any) {
		name := "layer" + Int(int64(i+1))
		object[name], want[name+"_m_alpha_2"] = figures, ""
	}
	delete(object, "layers")
	flatten("", object, want)

	columns := EnergyColumns{Cost: true, Alphas: []float64{0.5, 2}, Layers: 3}
	got, cells := map[string]string{}, columns.Cells(bill)
	for i, name := range columns.Header() {
		got[name] = cells[i]
	}
	columns.Layers++
	if padded := columns.Cells(bill); len(padded) != len(columns.Header()) || padded[len(cells)] != "" {
		t.Errorf("a fourth layer has the cells %q", padded[len(cells):])
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func flatten(path string, value any, into map[string]string) {
	if number, ok := value.(float64); ok {
		into[path[1:]] = Float(number)
		return
	}
	for key, inner := range value.(map[string]any) {
		flatten(path+"_"+key, inner, into)
	}
}
