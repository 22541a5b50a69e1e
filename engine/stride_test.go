package engine

import (
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/settings"
)

// setFlags applies settings of the form name=value.
func setFlags(t testing.TB, config *Config, flags string) {
	t.Helper()
	for flag := range strings.FieldsSeq(flags) {
		name, value, _ := strings.Cut(flag, "=")
		for _, setting := range settings.Of(config) {
			if setting.Name != name {
				continue
			}
			if err := setting.Set(value); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestStridesFollowTheCostOfAStep(t *testing.T) {
	for _, test := range []struct {
		device, flags string
		want          int
	}{
		{"cpu", "hidden=1000 optimizer=adam", 1024},
		{"cpu", "hidden=10000 select=layer", 1024},
		{"cpu", "hidden=10000 cache-threshold=0.001", 384},
		{"cpu", "hidden=100000", 576},
		{"cpu", "hidden=100000 mask=synapse mask-fraction=1,1", 576},
		{"cpu", "hidden=100000 per-synapse=true alpha=0.5", 576},
		{"cpu", "hidden=100000 select=layer", 256},
		{"cpu", "hidden=100000 mask=synapse mask-fraction=0.005,0.005", 256},
		{"cpu", "hidden=100000 cache-threshold=0.001", 64},
		{"cpu", "hidden=100000 cache-threshold=0.001 mask=subnet plastic=100", 576},
		{"cpu", "hidden=100000 optimizer=adam", 12},
		{"cpu", "hidden=100000 weight-decay=0.1", 12},
		{"cpu", "hidden=100000 select=layer mask=synapse mask-fraction=0.005,0.005", 12},
		{"cpu", "hidden=2000000 optimizer=adam", 1},
		{"cuda:0", "hidden=10000 select=layer", 64},
		{"cuda:0", "hidden=100000", 320},
		{"cuda:0", "hidden=100000 optimizer=adam", 64},
		{"reference", "hidden=1000", 25},
		{"cpu", "hidden=1000 depth=3", 1024},
		{"cpu", "hidden=10000 depth=2", 64},
		{"cpu", "hidden=10000 depth=2 optimizer=adam", 6},
		{"cuda:0", "hidden=10000 depth=2", 64},
	} {
		config := DefaultConfig()
		config.MaskFraction = []float64{1, 1}
		setFlags(t, &config, test.flags)
		if got := strideLength(model.FromSettings(&config, slices.Concat([]int{784}, config.HiddenWidths(), []int{10})...), test.device); got != test.want {
			t.Errorf("%s on %s: %d samples, want %d", test.flags, test.device, got, test.want)
		}
	}
}
