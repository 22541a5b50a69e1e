package formula

import (
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
)

// valueOf computes an expression at dw = 2, w = -3 and s = 0.5, with all other variables 0.
func valueOf(e *Expression) float64 {
	values := make([]float64, len(e.Nodes))
	for i, n := range e.Nodes {
		if values[i] = float64(n.Value) + map[Op]float64{Change: 2, Weight: -3, State: 0.5}[n.Op]; n.Op.Arity() > 0 {
			values[i] = n.Op.Apply(values[n.Args[0]], values[n.Args[1]], values[n.Args[2]])
		}
	}
	return values[len(values)-1]
}

// The values are Python's, with ^ as **.
var meanings = map[string]float64{
	"dw + w*s": 0.5, "dw - w - s": 4.5, "dw/w/s": -4.0 / 3, "-dw**2": -4, "(-dw)**2": 4, "dw**-1*4": 2, "dw**3**2": 512, "dw^3^2": 512, "2*dw^3": 16,
	"dw**-dw**2": 0.0625, "--dw": 2, "+dw - +w": 5, "dw*-w": 6, "w**2": 9, "w**3": -27, "dw**0.5": math.Sqrt2, "0**0": 1,
	"dw > w": 1, "dw + 1 <= 2": 0, "w < s < dw": 1, "w < dw < s": 0, "(w < dw) < s": 0, "dw > s > 0.75": 0, "(dw > s) > 0.75": 1,
	"dw == 2 == 1": 0, "(dw == 2) == 1": 1, "w < dw != 1": 1, "1 == w < dw": 0, "dw >= 2": 1, "-(dw > 0)": -1,
	"abs(w)": 3, "sign(w) + sign(0) + sign(s)*4": 3, "min(dw, w, s)": -3, "max(w, s)": 0.5, "sqrt(dw*8)": 4, "log(exp(w))": -3, "tanh(0*w)": 0,
	"where(w, dw, s)": 2, "where(w > 0, log(w), s)": 0.5, "where(0, dw, w)": -3, "where(s, w, w)": -3,
	"1e1 + .5 + 2. + 1E-0": 13.5, "007": 7, "100000000000000000000/1e20": 1, " dw\n\t+\r\ns ": 2.5, "1 - 0.999": float64(float32(0.001)),
}

func TestMeanings(t *testing.T) {
	for text, want := range meanings {
		if got := valueOf(Of(text)); !(math.Abs(got-want) <= 1e-15*math.Abs(want)) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestParserKeywordsAreOrdinaryNames(t *testing.T) {
	f, err := Parse("in + let*true - count/nil")
	if err != nil {
		t.Fatal(err)
	}
	e, err := f.Bind(map[string]float64{"in": 1, "let": 2, "true": 3, "count": 4, "nil": 8})
	if err != nil || !reflect.DeepEqual(e, Number(6.5)) {
		t.Errorf("got %v, %v", e, err)
	}
}

// Run identities are made from these.
func TestCanonicalSpellingNeverChanges(t *testing.T) {
	for text, want := range map[string]string{
		" ( (0.90*s) + (dw) ) ": "0.9*s+dw", "(a + b) + c": "a+b+c", "a + (b + c)": "a+(b+c)", "a - (b*c)": "a-b*c", "(a - b)*c": "(a-b)*c", "a/(b*c)": "a/(b*c)",
		"(-a)*b": "-a*b", "-(a*b)": "-(a*b)", "a - (-b)": "a--b", "+a": "a", "-(a^2)": "-a**2", "(-a)^2": "(-a)**2", "a^(b^c)": "a**b**c", "(a^b)^c": "(a**b)**c",
		"a**(-b)": "a**-b", "(a < b) < c": "(a<b)<c", "(a + 1) < b == (c)": "a+1<b==c", "where((a > 0), (b), 1e-5)": "where(a>0,b,1e-05)",
		"1000000*2.50*1e21": "1e+06*2.5*1e+21", "b > a": "b>a", "no formula (": "no formula (",
	} {
		if got := Canonical(text); got != want {
			t.Errorf("%s is spelled %s, want %s", text, got, want)
		}
	}
}

func TestEqualPartsAreComputedOnce(t *testing.T) {
	want := []Node{{Op: Weight}, {Op: Abs}, {Op: Mul, Args: [3]int{1, 1}}, {Value: 6}, {Op: Add, Args: [3]int{2, 3}}}
	if got := Of("abs(w)*abs(w)*1 + 2*3 - where(1 > 2, dw, 0)").Nodes; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	got := Of("where(output, dw, lr*2*s)").With(map[Op]*Expression{Output: Number(0), Rate: Number(0.25), State: Of("w - w0")})
	if want := Of("0.5*(w - w0)"); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func read(text string) (*Formula, *Expression, error) {
	f, err := Parse(text)
	if err != nil {
		return nil, nil, err
	}
	e, err := f.Bind(map[string]float64{"k": 0.5, "theta": -2})
	return f, e, err
}

var mistakes = []struct{ text, mark, says string }{
	{"0.1*dww", "    ^^^", "the nearest is dw,"},
	{"dw*thetta", "   ^^^^^^", "the nearest is theta,"},
	{"w - wo", "    ^^", "the nearest is w0,"},
	{"DW", "^^", "the nearest is dw,"},
	{"delta*pre", "^^^^^", "the nearest is err,"},
	{"1 + sqr(w)", "    ^^^", "the nearest is sqrt,"},
	{"maximum(w, 0)", "^^^^^^^", "the nearest is max,"},
	{"len(w)", "^^^", "unknown function"},
	{"lr(dw)", "^^", "write lr*(...)"},
	{"abs*2", "^^^", "without its argument"},
	{"abs()", "^^^", "one argument, and gives it 0"},
	{"max(w)", "^^^", "two arguments or more"},
	{"where(w, 1)", "^^^^^", "three arguments"},
	{"abs((dw)", "   ^", "never closed"},
	{"dw)", "  ^", "not open"},
	{"dw +", "    ^", "ends where"},
	{"dw * * 2", "     ^", `"*" where`},
	{"dw // 2", "    ^", `"/" where`},
	{"dw /* 2 */", "    ^", `"*" where`},
	{"()", " ^", `")" where`},
	{"2 dw", "  ^^", "needs an operator"},
	{"2dw", " ^^", "needs an operator"},
	{"2(dw)", " ^", "needs an operator"},
	{"0x10", " ^^^", "needs an operator"},
	{"0,5*dw", " ^", "a decimal is written 0.5"},
	{"dw > 0 and w > 0", "       ^^^", "product of conditions"},
	{"dw if w else 0", "   ^^", "where(condition"},
	{"s = dw", "  ^", "only the right side"},
	{"np.abs(w)", "  ^", "without a package's name"},
	{"dw % 2", "   ^", "no formula can have"},
	{"w − dw", "  ^", "plain minus"},
	{"dw; 1", "  ^", "no formula can have"},
	{`"/etc/hosts"`, "^", "quotes belong"},
	{"dw\n+\x1b[0m", "    ^", `'\x1b'`},
	{"1e999", "^^^^^", "too large"},
	{strings.Repeat("dw+", 100) + "q+" + strings.Repeat("dw+", 100) + "1", strings.Repeat(" ", 53) + "^", "unknown name"},
	{strings.Repeat("(", 65) + "w" + strings.Repeat(")", 65), strings.Repeat(" ", 53) + "^", "nests more than 64"},
	{" ", "", "is empty"},
	{strings.Repeat("-", MaxLength) + "w", "", "may have 4096"},
}

func TestMistakesAreMarked(t *testing.T) {
	for _, m := range mistakes {
		_, _, err := read(m.text)
		if err == nil {
			t.Errorf("%q is accepted", m.text)
			continue
		}
		lines := strings.Split(err.Error(), "\n")
		if !strings.Contains(lines[0], m.says) || m.mark != "" && lines[len(lines)-1] != "    "+m.mark {
			t.Errorf("%.40q: got\n%v\nwant %q and\n    %s", m.text, err, m.says, m.mark)
		}
	}
}

var largest = []string{
	strings.Repeat("-", MaxLength-1) + "w", strings.Repeat("w^", MaxLength/2-1) + "w", strings.Repeat("w<", MaxLength/2-1) + "s",
	// Each level is used twice, which a tree would double.
	strings.Repeat("(w<", MaxNesting) + "dw" + strings.Repeat("<s)", MaxNesting),
}

func TestTheLargestFormulasAreRead(t *testing.T) {
	for _, text := range largest {
		if _, e, err := read(text); err != nil || len(e.Nodes) > len(text) {
			t.Errorf("%.20s: %v", text, err)
		}
	}
}

// Any text is either refused with a message that is safe to print, or means what its canonical spelling means.
func FuzzParse(f *testing.F) {
	for text := range meanings {
		f.Add(text)
	}
	for _, m := range mistakes {
		f.Add(m.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, e, err := read(text)
		if err != nil {
			message := err.Error()
			if _, ok := errors.AsType[*Error](err); !ok || strings.Count(message, "\n") > 2 || strings.ContainsAny(message, "\x00\x1b\r\t") {
				t.Fatalf("the error is %q", message)
			}
			return
		}
		for i, n := range e.Nodes {
			for _, operand := range n.Operands() {
				if operand >= i {
					t.Fatalf("node %d of %v comes before its operand", i, e.Nodes)
				}
			}
		}
		canonical := parsed.String()
		if len(canonical) > MaxLength {
			return
		}
		again, same, err := read(canonical)
		if err != nil || again.String() != canonical || !sameNodes(same, e) {
			t.Fatalf("the spelling %s is read as %v, %v", canonical, again, err)
		}
		if Canonical("("+text+" )") != canonical && len(text)+3 <= MaxLength && strings.Count(text, "(") < MaxNesting {
			t.Fatal("needless brackets change the spelling")
		}
		if got, want := valueOf(e.With(nil)), valueOf(e); got != want && !math.IsNaN(want) {
			t.Fatalf("a copy has the value %g, want %g", got, want)
		}
	})
}

// sameNodes takes NaN for NaN.
func sameNodes(a, b *Expression) bool {
	for i, n := range a.Nodes {
		if m := b.Nodes[min(i, len(b.Nodes)-1)]; n.Op != m.Op || n.Args != m.Args || math.Float32bits(n.Value) != math.Float32bits(m.Value) {
			return false
		}
	}
	return len(a.Nodes) == len(b.Nodes)
}
