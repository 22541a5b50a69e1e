package engine_test

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/gpurun/gpurun/engine"
)

// stored returns the values that a result keeps of its config.
func stored(config engine.Config) map[string]string {
	values := settingsOf(config)
	for name := range config.Unused() {
		delete(values, name)
	}
	return values
}

func TestRestoredConfigIsTheResultsOwn(t *testing.T) {
	for _, flags := range []string{"", "mask=synapse", "mask=synapse paths=5", "mask=synapse mask-fraction=1,1", "mask=subnet alpha=2,1 lazy", "sequence=split:2", "hidden=100 widths=5,7 feedback=random"} {
		first := train(t, flags)
		restored := must(engine.RestoreConfig(stored(first.Config), ""))
		again := trainWith(t, restored)
		sameRun(t, first, again)
		if !reflect.DeepEqual(first.Config, restored) || !reflect.DeepEqual(first.Config, again.Config) {
			t.Errorf("%s:\n%+v was restored as\n%+v and trained as\n%+v", flags, first.Config, restored, again.Config)
		}
	}
}

func TestRestoreKeepsWhatItCanRead(t *testing.T) {
	config, err := engine.RestoreConfig(map[string]string{"hidden": "7", "max-samples": "many", "momentum": "0.9", "lazy": "true"}, "")
	hasSettings(t, config, "hidden=7 max-samples= lazy=true lr=0.01")
	if failure, ok := errors.AsType[*engine.SettingError](err); !ok || failure.Setting != "max-samples" {
		t.Errorf("got %v", err)
	}
}

func TestRestoredPathsStartFromTheFolder(t *testing.T) {
	folder := t.TempDir()
	for _, name := range []string{"a.npz", "b.npz", "mnist"} {
		if err := os.WriteFile(filepath.Join(folder, name), nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	config := must(engine.RestoreConfig(map[string]string{"data": "a.npz", "validation": "absent.npz"}, folder))
	if source := config.Source(); config.Data != "a.npz" || source.Data != filepath.Join(folder, "a.npz") || source.Validation != "absent.npz" {
		t.Errorf("%s is read as %+v", config.Data, source)
	}
	if config.Data = "b.npz"; config.Source().Data != "b.npz" {
		t.Errorf("a new path is read from %s", config.Source().Data)
	}
	list := must(engine.RestoreConfig(map[string]string{"sequence": "mnist,b.npz,absent.npz"}, folder))
	if got := list.Source().List; !slices.Equal(got, []string{"mnist", filepath.Join(folder, "b.npz"), "absent.npz"}) {
		t.Errorf("%s is read as %q", list.Sequence, got)
	}
	if data := must(engine.RestoreConfig(nil, folder)).Source().Data; data != "mnist" {
		t.Errorf("a data set's name is read from %s", data)
	}
}

func TestPathsAndFractionsMustAgree(t *testing.T) {
	const own, optimal, refused = "own", "optimal", "refused"
	for _, test := range []struct {
		flags, given, want string
	}{
		{"hidden=400 mask-fraction=0.25,1", "", own},
		{"hidden=400 mask-fraction=0.25,1", "paths", optimal},
		{"hidden=400 mask-fraction=0.5,1", "paths", refused},
		{"hidden=400 mask-fraction=0.25", "paths", refused},
		{"hidden=200 mask-fraction=0.25,1 paths=50", "", optimal},
		{"hidden=200 mask-fraction=0.2501,1 paths=50", "", refused},
		{"hidden=76 mask-fraction=0.105263157894737,0.5 paths=4", "", optimal},
		// As many paths, but not at the least cost.
		{"hidden=200 mask-fraction=0.5,0.5 paths=50", "", refused},
		{"hidden=400 mask-fraction=0.5,0.5", "paths", refused},
		{"hidden=50 mask-fraction=1,0", "paths", refused},
	} {
		resolved, err := configure(t, "mask=synapse "+test.flags).ResolveGiven(toy(), test.given)
		got := optimal
		if failure, ok := errors.AsType[*engine.SettingError](err); ok && failure.Setting == "paths" {
			got = refused
		} else if err != nil {
			t.Fatal(err)
		} else if resolved.Unused()["paths"] != "" {
			got = own
		}
		if got != test.want {
			t.Errorf("%+v: the fractions are %s (%v)", test, got, err)
		}
	}
	const contradiction = "mask=synapse mask-fraction=0.5,0.5 paths=5"
	blames(t, contradiction, "has no effect", configure(t, contradiction).Check())
}
