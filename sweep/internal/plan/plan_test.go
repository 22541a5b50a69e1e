package plan

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

func parse(t *testing.T, text string) *Plan {
	t.Helper()
	p, err := Parse(Source{Name: "p.toml", Text: text})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// cells gives the settings of each cell that are not at their default, and its seeds.
func cells(p *Plan) []string {
	var list []string
	for _, cell := range p.Cells {
		var words []string
		for _, s := range settings.Of(&cell.Config) {
			if !s.IsDefault() {
				words = append(words, s.Name+"="+s.String())
			}
		}
		list = append(list, strings.Join(append(words, fmt.Sprint(cell.Seeds)), " "))
	}
	return list
}

func TestCells(t *testing.T) {
	for text, want := range map[string][]string{
		"seeds = 2": {"[1 2]"},
		"seeds = [7, 0]\n[base]\nhidden = [5, 6]": {"hidden=5 [7 0]", "hidden=6 [7 0]"},
		"[[grid]]\nlazy = [false, true]\nhidden = [5, 6]": {
			"hidden=5 [1]", "hidden=6 [1]", "hidden=5 lazy=true [1]", "hidden=6 lazy=true [1]"},
		"seeds = 2\n[[grid]]\n[[grid]]\nhidden = 6\nseeds = 1\n[[grid]]\nseed = 9\n[base]\nhidden = 5": {
			"hidden=5 [1 2]", "hidden=6 [1]", "hidden=5 [9]"},
		"[[grid]]\nmask = ['none', 'subnet']\nplastic = 7":          {"[1]", "mask=subnet plastic=7 [1]"},
		"[grid]\nlr = ['0.02, 0.005', 0.5]\nmax-samples = 1e6":      {"lr=0.02,0.005 max-samples=1000000 [1]", "lr=0.5 max-samples=1000000 [1]"},
		"grid = [{hidden = 1_000}, {hidden = '20', leak = -0.0}]":   {"hidden=1000 [1]", "hidden=20 leak=0 [1]"},
		"seeds = {from = 4, to = 8, step = 2}\nbase.alpha = [1, 2]": {"alpha=1 [4 6 8]", "alpha=2 [4 6 8]"},

		"base.drop-columns = 'a,b'":                             {"drop-columns=a,b [1]"},
		"base.drop-columns = ['none', 'a', 3]":                  {"drop-columns=none [1]", "drop-columns=a [1]", "drop-columns=3 [1]"},
		"base.drop-columns = [['a'], ['b,c', 2]]":               {"drop-columns=a [1]", `drop-columns="b,c",2 [1]`},
		"base = {standardize = [false, true], input-scale = 2}": {"input-scale=2 [1]", "standardize=true [1]"},

		"base.widths = '300, 100'":                                      {"widths=300,100 [1]"},
		"base.widths = [[300, 100], [5], '7,8', 9, '']":                 {"widths=300,100 [1]", "widths=5 [1]", "widths=7,8 [1]", "widths=9 [1]", "[1]"},
		"base.hidden = 5\ngrid = [{depth = 2}, {widths = [[3, 4]]}]":    {"hidden=5 depth=2 [1]", "widths=3,4 [1]"},
		"base.sequence = ['permuted:3', 'split:5']":                     {"sequence=permuted:3 [1]", "sequence=split:5 [1]"},
		"base.sequence = ['a,b', ['c', 'd,e']]":                         {"sequence=a,b [1]", `sequence=c,"d,e" [1]`},
		"base = {feedback = ['transpose', 'random'], feedback-std = 1}": {"[1]", "feedback=random feedback-std=1 [1]"},
		"base = {cache-threshold = [0, 1], cache-trigger = 'neuron'}":   {"[1]", "cache-threshold=1 cache-trigger=neuron [1]"},
		"base = {mask = 'subnet', mask-draw = 'per-task', sequence = ['', 'split:2']}": {
			"mask=subnet [1]", "sequence=split:2 mask=subnet mask-draw=per-task [1]"},

		"base.propose = ['', 'max(dw, -w)', 0]\nbase.cost = ''":           {"[1]", "propose=max(dw, -w) [1]", "propose=0 [1]"},
		"base.cost = '''\n  abs(dw)\t\n    + 1\n'''":                      {"cost=abs(dw) + 1 [1]"},
		"base = {state = 'k*s + dw', propose = ['dw', 's'], param.k = 2}": {"[1]", "state=k*s + dw propose=s param=k=2 [1]"},
		"base = {select = ['all', 'layer'], score = 'k*w', param.k = -1}": {"[1]", "select=layer score=k*w param=k=-1 [1]"},
		"[base]\nparam.k = [1, 2]\ncost = ['k', 'c']\n'param.c' = 3": {
			"cost=k param=k=1 [1]", "cost=c param=c=3 [1]", "cost=k param=k=2 [1]", "cost=c param=c=3 [1]"},
		"[base]\ncost = 'k*c'\nparam = 'k=1, c=2'\n[[grid]]\n[[grid]]\nparam = {k = [3, 4]}\n[[grid]]\n[grid.param]\nc = 5": {
			"cost=k*c param=c=2,k=1 [1]", "cost=k*c param=c=2,k=3 [1]", "cost=k*c param=c=2,k=4 [1]", "cost=k*c param=c=5,k=1 [1]"},
		"[param]\nstep = {from = 0.1, to = 0.2, step = 0.1}\n[[grid]]\ncost = 'step'": {"cost=step param=step=0.1 [1]", "cost=step param=step=0.2 [1]"},
		"base = {cost = 'k*c', param = ['k=1,c=2', 'k=3,c=4']}\ngrid = [{}, {param.c = 5}]": {
			"cost=k*c param=c=2,k=1 [1]", "cost=k*c param=c=4,k=3 [1]", "cost=k*c param=c=5,k=1 [1]", "cost=k*c param=c=5,k=3 [1]"},
	} {
		if diff := cmp.Diff(want, cells(parse(t, text))); diff != "" {
			t.Errorf("%s\n%s", text, diff)
		}
	}
}

func TestRanges(t *testing.T) {
	for line, want := range map[string]string{
		"hidden = {from = 100, to = 10000, per-decade = 2}":       "100 316 1000 3162 10000",
		"hidden = {from = 30, to = 2000, per-decade = 1}":         "30 300",
		"hidden = {from = 1, to = 3, per-decade = 10}":            "1 2 3",
		"hidden = [1, {from = 5, to = 5, step = 1}]":              "1 5",
		"lr = {from = 0.001, to = 0.1, per-decade = 2}":           "0.001 0.00316228 0.01 0.0316228 0.1",
		"lr = {from = 0.003, to = 0.3, per-decade = 0.5}":         "0.003 0.3",
		"leak = {from = 0, to = 0.3, step = 0.1}":                 "0 0.1 0.2 0.3",
		"max-samples = {from = 1e6, to = 3e6, step = 1e6}":        "1000000 2000000 3000000",
		"[grid.hidden]\nfrom = 10\nto = 100\nper-decade = 1":      "10 100",
		"hidden.from = 10\nhidden.to = 12\nhidden.step = 1 # dot": "10 11 12",
	} {
		if got := strings.Join(parse(t, "[[grid]]\n"+line).Cells[0].grid.axes[0].values, " "); got != want {
			t.Errorf("%s gave %s, want %s", line, got, want)
		}
	}
}

var mistakes = map[string]string{
	"":                                    "p.toml: the plan is empty",
	"\x1f\x8b\x00\x00":                    "p.toml: is not UTF-8 text",
	"seeds = 1\n[base]\ndata = 'caf\xe9'": "p.toml:3: this line is not UTF-8",
	"seed = 3":                            `p.toml:1: unknown key "seed": did you mean "seeds"?`,
	"\n[[grids]]":                         `p.toml:2: unknown key "grids": did you mean "grid"?`,
	"seeds = 1\nhidden = 5":               "p.toml:2: hidden is a setting: put it under [base]",
	"grid = 5":                            "p.toml:1: grid must be a table",
	"[[base]]\n[[base]]":                  "p.toml:1: base must be one table",
	"seeds = 0":                           "p.toml:1: seeds must be a count from 1",
	"seeds = 2.5":                         "p.toml:1: seeds must be a count from 1",
	"seeds = [1, -2]":                     `p.toml:1: seed: "-2" is not a whole number from 0`,
	"seeds = 2\n[base]\nseed = 4":         "p.toml:3: seed: line 1 already gives the seeds",

	"[[grid]]\nhidden = 5\n[[grid]]\n\nhiden = 5":        `p.toml:5: unknown key "hiden": did you mean "hidden"?`,
	"grid = [\n{hidden = 5},\n{lazzy = true}]":           `p.toml:3: unknown key "lazzy": did you mean "lazy"?`,
	"[[grid]]\n[[grid]]\n[grid.hidden]\nfrom = 1":        "p.toml:3: hidden: a range has from, to, and either",
	"[base]\nTarget_Accuracy = 1":                        `did you mean "target-accuracy"?`,
	"[base]\nlearning_rate = 1":                          `did you mean "lr"?`,
	"[base]\nthreshold = 1":                              `did you mean "cache-threshold"?`,
	"[base]\nsave = 'x.npz'":                             "p.toml:2: save is not for a sweep",
	"[base]\ncheckpoint = 'x'":                           "p.toml:2: checkpoint is not for a sweep",
	"[base]\ncurve = 'c.csv'":                            "p.toml:2: curve must be true or false",
	"best = 'lr'":                                        "p.toml:1: best belongs to a grid",
	"[base]\nbest = 5":                                   "p.toml:2: best takes a name",
	"[base]\nbest = 'lr'":                                "p.toml:2: best names lr, which the grid does not have",
	"[[grid]]\nlr = 1\n[[grid]]\nbest = 'lr'":            "p.toml:4: best names lr, which the grid does not have",
	"[base]\nbest = 'plastik'":                           `did you mean "plastic"?`,
	"[base]\nbest = 'm1'":                                `write minimise = "m1"`,
	"[base]\nseed = [1, 2]\nbest = 'seed'":               "p.toml:3: best cannot search seed",
	"[base]\nminimize = 'm1'":                            `did you mean "minimise"?`,
	"[base]\nminimise = 'm1'":                            "p.toml:2: minimise needs best",
	"[base]\nlr = 1\nbest = 'lr'\nminimise = 'accuracy'": `p.toml:4: minimise cannot take "accuracy"`,
	"[base]\nlr = 1\nbest = 'lr'\nminimise = 'm_cost'":   "p.toml:4: minimise names m_cost, which needs a cost",
	"[base]\nhidden = [5, 0]":                            `p.toml:2: hidden must be at least 1, not "0"`,
	"[base]\nhidden = 2.5":                               `p.toml:2: hidden: "2.5" is not a whole number`,
	"[base]\nhidden = []":                                "p.toml:2: hidden is an empty list",
	"[base]\nhidden = 2024-01-01":                        "p.toml:2: hidden must be a number",
	"[base]\nplastic = -1":                               "p.toml:2: plastic must be at least 1",
	"[base]\nlr = nan":                                   "p.toml:2: lr must be a finite number",
	"[base]\nlr = [[0.1, 0.2]]":                          "p.toml:2: lr has a list in a list",
	"[base]\nmask = 'subnets'":                           "p.toml:2: mask must be one of none, synapse",
	"[base]\ndevice = ['cpu', 'cuda']":                   "p.toml:2: device cannot be an axis",
	"[[grid]]\nthreads = 2":                              "p.toml:2: threads holds for the whole sweep",
	"[base]\nlr = {from = 0, to = 1, per-decade = 2}":    "must start above 0",
	"[base]\nlr = {from = 2, to = 1, step = 2}":          "from (2) is above to (1)",
	"[base]\nlr = {from = 1, to = 2, step = 0}":          "must be above 0",
	"[base]\nlr = {from = 1, to = inf, step = 1}":        "to must be a finite number",
	"[base]\nlr = {from = 1, to = 2, per_decade = 1}":    `did you mean "per-decade"?`,
	"[base]\nhidden = {from = 1, to = 2, step = 0.5}":    `"1.5" is not a whole number`,

	"[base]\nwidths = [300, 100]":                         `p.toml:2: widths has a list, which is an axis: write widths = "300,100" for one network`,
	"[base]\nwidths = ['300', '100']":                     "or give the list to hidden",
	"[base]\nsequence = ['a', 'b.npz']":                   `write sequence = "a,b.npz" for one sequence`,
	"[base]\nsequence = ['a', 'b,c']":                     "p.toml:2: sequence must be permuted:T, split:T, or two or more data sets",
	"[base]\nsequence = 'split:0'":                        "p.toml:2: sequence must be split:T",
	"[base]\nwidths = [[]]":                               "widths has a list that is empty",
	"[base]\ndrop-columns = ['a', 2]":                     `write drop-columns = "a,2" to leave all of these out of one run`,
	"[base]\ndrop-columns = {from = 1, to = 3, step = 1}": "drop-columns takes no range",
	"[base]\nheader = true":                               `header must be yes or no, not "true"`,
	"[base]\nwidths = [[[1, 2]]]":                         "can hold no list or range",
	"[base]\nwidths = [[300, 0]]":                         "p.toml:2: widths must be",
	"[base]\ndepth = [1, 9]":                              "p.toml:2: depth must be from 1 to 8",

	"[base]\nscore = ['w', 'abs(w']": "p.toml:2: score has a bracket that is never closed\n    abs(w\n       ^",
	"[base]\nparam.gain = 1\npropose = 'w --dw*gaim'": "p.toml:3: propose has the unknown name \"gaim\"; the nearest is gain, " +
		"and a constant needs a value, as in param.gaim = 0.5\n    w --dw*gaim\n           ^^^^",
	"[base]\nstate = ['dw', '']\npropose = 's'":    "p.toml:3: propose reads the state s, which is always 0 without state\n",
	"[base]\nscore = -abs(w)":                      "put a formula in quotes",
	"[base]\ncost = [['dw']]":                      "p.toml:2: cost has a list in a list",
	"[base]\ncost = 'k'\nparam.k = 1\nparam.c = 2": "p.toml:4: param.c has no effect in any run",
	"[base]\nscore = 'k'\nparam.k = 1":             "p.toml:3: param.k has no effect in any run",
	"[base]\nparam.k = 1\n'param.k' = 2":           "p.toml:3: param.k is given twice: line 2",
	"[base]\nparam = 'k=1,k=2'":                    `p.toml:2: param: "k" is given twice`,
	"[base]\nparam = 0.5":                          "p.toml:2: param: \"0.5\" should be NAME=NUMBER",
	"[base]\nparam = [0.1, 0.5]":                   "write param.k = [0.1, 0.5] for an axis",
	"[base]\nparam.k = '1,c=2'":                    `p.toml:2: param.k: "1,c=2" is not a number`,
	"[base]\nparam.k = [1, inf]":                   "p.toml:2: param k must be a finite number",
	"[base]\nparam.lr = 1":                         "p.toml:2: param lr has a meaning of its own",
	"[base]\nparams.k = 1":                         `did you mean "param"?`,

	"[base]\nhidden = 5\nhidden = 6": "p.toml:3: cannot read `hidden = 6`: key hidden is already defined",
	"[base]\nmask = subnet":          "p.toml:2: cannot read `mask = subnet`: put words and paths in quotes",
	"[base]\nmask = “subnet”":        "use straight quotes",
	"[base]\nlazy = True":            "in lower case",
	"[base]\nlr = .5":                "put a 0 before",
	"[base]\nlr = 0,5":               "write a decimal as 0.5",
	"[base]\nlr: 0.5":                "write key = value",
	"[base]\ndata = \"C:\\data\"":    "write a Windows path",
	"[base]\ndata = \"new\\test\"":   "p.toml:2: data has a control character",

	"seeds = 1000001":             "p.toml:1: seeds gives 1,000,001 runs or more, and the limit is a million",
	"seeds = 9223372036854775807": "the limit is a million",
	"[base]\nlr = {from = 1e-9, to = 1, per-decade = 1e300}":                                          "the limit is a million",
	"seeds = 1000\n[[grid]]\nhidden = {from = 1, to = 1000, step = 1}\n[[grid]]":                      "p.toml:4: the plan has 1,001,000 runs",
	"seeds = 65536\n[base]\n" + hugeAxis("hidden") + hugeAxis("plastic") + hugeAxis("validate-every"): "p.toml:2: the plan has 1.8e+19 runs",
}

// hugeAxis has 2¹⁶ values, so that four of them overflow to exactly 0.
func hugeAxis(key string) string { return key + " = {from = 1, to = 65536, step = 1}\n" }

func TestMistakes(t *testing.T) {
	for text, want := range mistakes {
		_, err := Parse(Source{Name: "p.toml", Text: text})
		if !errors.As(err, new(*Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\n got: %v\nwant: %s", text, err, want)
		}
	}
}

func TestAMillionRunsAreAllowed(t *testing.T) {
	p := parse(t, "seeds = 100000\n[base]\nhidden = {from = 1, to = 10, step = 1}")
	if runs := len(p.Cells) * len(p.Cells[0].Seeds); runs != MaxRuns {
		t.Errorf("%d runs", runs)
	}
}

func TestKeyWithoutAnyEffectIsAWarning(t *testing.T) {
	p := parse(t, "[base]\nplastic = 5\ncache-cost = 1\n[[grid]]\nselect-fraction = [0.1, 0.2]\n[[grid]]\nmask = 'subnet'")
	want := []string{
		"p.toml:3: cache-cost is ignored in every run: it has no effect without cache-threshold",
		"p.toml:5: select-fraction is ignored in every run: it has no effect without select",
	}
	if diff := cmp.Diff(want, p.Warnings); diff != "" {
		t.Error(diff)
	}
}

func TestIdleFormulasAndParametersAreAWarning(t *testing.T) {
	p := parse(t, "[[grid]]\ncost = 'k'\nparam.k = 1\n[[grid]]\nstate = 'dw'\nparam.k = [2, 3]")
	want := []string{
		"p.toml:5: state is ignored in every run: it has no effect unless propose, score or cost reads s",
		"p.toml:6: param.k is ignored in every run: it has no effect unless a formula in its grid names it",
	}
	if diff := cmp.Diff(want, p.Warnings); diff != "" {
		t.Error(diff)
	}
}

func TestPerTaskMasksWithoutAnySequenceAreAWarning(t *testing.T) {
	const base = "[base]\nmask = 'subnet'\nmask-draw = ['fixed', 'per-task']\n"
	want := []string{"p.toml:3: mask-draw per-task is ignored in every run: it has no effect without sequence"}
	if diff := cmp.Diff(want, parse(t, base).Warnings); diff != "" {
		t.Error(diff)
	}
	if warnings := parse(t, base+"sequence = ['', 'split:2']").Warnings; len(warnings) > 0 {
		t.Error(warnings)
	}
}

func TestHardwareIsForTheWholePlan(t *testing.T) {
	p := parse(t, "[base]\ndevice = 'reference'\nthreads = 3")
	if p.Device != "reference" || p.Threads != 3 || cells(p)[0] != "[1]" {
		t.Errorf("device %q, %d threads, cells %v", p.Device, p.Threads, cells(p))
	}
}

func TestAsEditorsSaveIt(t *testing.T) {
	const text = "# Größe\nseeds = 2\n[[grid]]\nhidden = [5,\n  6]\n"
	want := cells(parse(t, text))
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
		return func(s string) string {
			s, _ = unicode.UTF16(order, mark).NewEncoder().String(s)
			return s
		}
	}
	for name, save := range map[string]func(string) string{
		"BOM and CRLF":       func(s string) string { return "\uFEFF" + strings.ReplaceAll(s, "\n", "\r\n") },
		"CR":                 func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
		"UTF-16LE":           utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":           utf16(unicode.BigEndian, unicode.UseBOM),
		"Latin-1 in comment": func(s string) string { return strings.ReplaceAll(s, "öß", "\xf6\xdf") },
	} {
		if diff := cmp.Diff(want, cells(parse(t, save(text)))); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
		if _, err := Parse(Source{Text: save(text + "oops = 1")}); err == nil || !strings.HasPrefix(err.Error(), ":6:") {
			t.Errorf("%s: %v is not on line 6", name, err)
		}
	}
}

func TestPathsStartFromThePlan(t *testing.T) {
	home, folder := t.TempDir(), filepath.Join("some", "where")
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	p := &Plan{Source: Source{Folder: folder}}
	got := p.Locate(engine.Config{Data: "mnist", Validation: "v.csv", Init: "~/w.npz", Order: home})
	want := engine.Config{Data: "mnist", Validation: filepath.Join(folder, "v.csv"), Init: filepath.Join(home, "w.npz"), Order: home}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := p.Locate(engine.Config{Data: "digits"}).Data; got != filepath.Join(folder, "digits") {
		t.Errorf("data is at %s", got)
	}
	p.Folder = `a,"b`
	list := p.Locate(engine.Config{Sequence: "mnist, x.npz,~/y"}).Source().List
	if diff := cmp.Diff([]string{"mnist", filepath.Join(p.Folder, "x.npz"), filepath.Join(home, "y")}, list); diff != "" {
		t.Error(diff)
	}
	if got := p.Locate(engine.Config{Sequence: "split:5"}).Sequence; got != "split:5" {
		t.Errorf("split:5 became %s", got)
	}
}

func TestExamplesAndManualAreValid(t *testing.T) {
	paths, _ := filepath.Glob("../../../examples/*.toml")
	var texts []string
	for _, path := range append(paths, "../../../docs/sweeps.md") {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		blocks := strings.Split(string(content), "```toml\n")
		for _, block := range blocks[min(1, len(blocks)-1):] {
			text, _, _ := strings.Cut(block, "```")
			texts = append(texts, text)
		}
	}
	if len(texts) < 5 {
		t.Fatalf("found only %d plans", len(texts))
	}
	for _, text := range texts {
		if p := parse(t, text); len(p.Warnings) > 0 {
			t.Error(p.Warnings)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range mistakes {
		if !strings.Contains(text, "65536") {
			f.Add(text)
		}
	}
	f.Add("seeds = 2\n[base]\nlr = '0.1,0.2'\n[[grid]]\nhidden = {from = 1, to = 9, per-decade = 2}\nmask = ['none', 'subnet']")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := Parse(Source{Name: "p.toml", Text: text})
		if err != nil {
			if located, ok := errors.AsType[*Error](err); !ok || located.Line > len(text) {
				t.Fatalf("not tied to a line of the file: %v", err)
			}
			return
		}
		for _, cell := range p.Cells {
			if err := cell.Config.Check(); strings.Contains(fmt.Sprint(err), "has no effect") || len(cell.Seeds) == 0 {
				t.Fatalf("a cell with %d seeds cannot run: %v", len(cell.Seeds), err)
			}
		}
	})
}
