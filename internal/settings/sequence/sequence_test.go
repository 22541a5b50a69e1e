package sequence

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTextIsReadAndWrittenBack(t *testing.T) {
	for text, want := range map[string]Sequence{
		"":                        {Tasks: 1},
		"permuted:3":              {Kind: Permuted, Tasks: 3},
		"permuted:1e3":            {Kind: Permuted, Tasks: 1000},
		" split: 01":              {Kind: Split, Tasks: 1},
		"mnist, kmnist ,mnist":    {List, 3, []string{"mnist", "kmnist", "mnist"}},
		`C:\a b\,./split:2,split`: {List, 3, []string{`C:\a b\`, "./split:2", "split"}},
		`"a,b.npz", "say ""x"""`:  {List, 2, []string{"a,b.npz", `say "x"`}},
	} {
		got, err := Parse(text)
		again, _ := Parse(got.String())
		if err != nil || !cmp.Equal(got, want) || !cmp.Equal(again, want) {
			t.Errorf("%q is %#v, %v, and %#v after %q", text, got, err, again, got)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for want, texts := range map[string][]string{
		"from 1 to 1000":   {"permuted:0", "split:-1", "split:", "split:2.5", "permuted:1001", "permuted:1e99", "split:NaN", "split:inf", "split:two"},
		"two or more":      {"mnist", "permuted", "permute:3", "Split:2"},
		"an empty place":   {"a,", ",a", "a,,b", " "},
		"in a list":        {"split:2,mnist", "mnist,permuted:2"},
		"cannot be read":   {`"a,b`, `a"b,c`, "a,b\nc,d", "\n"},
		"1001 data sets, ": {strings.Repeat("a,", 1000) + "a"},
	} {
		for _, text := range texts {
			if got, err := Parse(text); !strings.Contains(fmt.Sprint(err), want) || got.Tasks != 1 {
				t.Errorf("%q gave %#v and %v, want %q", text, got, err, want)
			}
		}
	}
}
