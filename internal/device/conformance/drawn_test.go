package conformance

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/device/reference"
)

// grownConfig has some of the real settings, and some that nobody has told the suite about.
type grownConfig struct {
	LR         float64 `name:"lr" default:"0.01"`
	Activation string  `name:"activation" default:"leaky-relu" choices:"leaky-relu,elu,softplus"`
	Lazy       bool    `name:"lazy"`
	Momentum   float64 `name:"momentum"`
	Delay      int     `name:"delay"`
}

func (c grownConfig) Resolve(*dataset.Set) (grownConfig, error) { return c, nil }

func (c grownConfig) Unused() map[string]string {
	if !c.Lazy {
		return map[string]string{"delay": "without --lazy"}
	}
	return nil
}

func TestSuiteCannotMissANewSetting(t *testing.T) {
	cases := Drawn[grownConfig]()
	check := func(prefix string) error {
		i := slices.IndexFunc(cases, func(c *Case) bool { return strings.HasPrefix(c.Name, prefix+"/") })
		if i < 0 {
			t.Fatalf("no case is called %s", prefix)
		}
		return cases[i].Check(reference.Open)
	}
	for _, known := range []string{"--activation=elu", "--lazy=true"} {
		if err := check(known); err != nil {
			t.Error(err)
		}
	}
	for _, ignored := range []string{"--momentum=0.3", "--delay=2"} {
		if err := check(ignored); !errors.Is(err, errNoEffect) {
			t.Errorf("%s reaches no device, and its case says: %v", ignored, err)
		}
	}
	if err := check("--activation=softplus"); err == nil || !strings.Contains(err.Error(), "does not support --activation softplus") {
		t.Errorf("a new word: %v", err)
	}
}

func TestSettingIsTriedWhereItHasAnEffect(t *testing.T) {
	if got := contextFor[grownConfig](choice{"delay", "2"}, choicesOf[grownConfig]()); !slices.Equal(got, []choice{{"lazy", "true"}}) {
		t.Errorf("--delay is tried with %v", got)
	}
}
