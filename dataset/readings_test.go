package dataset

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// column makes the cell of a row, of which there are tableRows in three sorted classes.
type column func(row int) any

const tableRows = 300

func classOf(row int) int { return 3 * row / tableRows }

// drawn makes a column of random cells, which depend on the seed alone.
func drawn(seed uint64, draw func(r *rand.Rand) any) column {
	return func(row int) any { return draw(rand.New(rand.NewPCG(seed*0x9e3779b97f4a7c15, uint64(row)))) }
}

func reals(seed uint64) column {
	return drawn(seed, func(r *rand.Rand) any { return fmt.Sprintf("%.2f", r.NormFloat64()) })
}

func spikes(seed uint64) column {
	return drawn(seed, func(r *rand.Rand) any { return int(2.5 * r.ExpFloat64()) })
}

func among(seed uint64, cells ...any) column {
	return drawn(seed, func(r *rand.Rand) any { return cells[r.IntN(len(cells))] })
}

func between(seed uint64, low, high int) column {
	return drawn(seed, func(r *rand.Rand) any { return low + r.IntN(high-low+1) })
}

var (
	numbered column = func(row int) any { return classOf(row) }
	worded   column = func(row int) any { return []string{"pv", "sst", "vip"}[classOf(row)] }
	counter  column = func(row int) any { return row + 1 }
	blank    column = func(int) any { return 0 }
)

func (c column) with(cell any, rows ...int) column {
	return func(row int) any {
		if slices.Contains(rows, row) {
			return cell
		}
		return c(row)
	}
}

func several(count int, kind func(seed uint64) column) (columns []column) {
	for seed := range count {
		columns = append(columns, kind(uint64(100+seed)))
	}
	return columns
}

// tableOf puts lines above the columns, which may be given singly or in slices.
func tableOf(top string, parts ...any) string {
	var rows sheet
	for row := range tableRows {
		var cells []string
		for _, part := range parts {
			columns, ok := part.([]column)
			if !ok {
				columns = []column{part.(column)}
			}
			for _, c := range columns {
				cells = append(cells, fmt.Sprint(c(row)))
			}
		}
		rows = append(rows, cells)
	}
	return strings.TrimPrefix(top+"\n", "\n") + rows.csv()
}

// reading is a table that must give these labels and inputs. If it is refused, it must do so once
// the first advice is followed, and every other advice must get further.
type reading struct {
	table  string
	source Source
	labels column
	inputs []column
	// refusal and note are patterns, and are empty if there must be none.
	refusal, note string
}

func checkReadings(t *testing.T, readings map[string]reading) {
	t.Helper()
	for name, test := range readings {
		t.Run(name, func(t *testing.T) {
			plain := tableOf("label"+strings.Repeat(",input", len(test.inputs)), test.labels, test.inputs)
			files{"d.csv": test.table, "plain.csv": plain}.enter(t)
			want, err := Load(t.Context(), Source{Data: "plain.csv", DropColumns: "none", ValidationFraction: 0.2})
			if err != nil {
				t.Fatal(err)
			}
			test.source.Data, test.source.ValidationFraction = "d.csv", 0.2
			got, err := Load(t.Context(), test.source)
			if test.refusal != "" {
				advised := advice(test.source, err)
				if len(advised) == 0 || !regexp.MustCompile(test.refusal).MatchString(err.Error()) {
					t.Fatalf("got %v\nwant %s", err, test.refusal)
				}
				for _, source := range advised[1:] {
					if _, err := Load(t.Context(), source); err != nil {
						t.Errorf("with %+v: %v", source, err)
					}
				}
				got, err = Load(t.Context(), advised[0])
			}
			if err != nil {
				t.Fatal(err)
			}
			if got.summary != want.summary || !slices.Equal(got.Classes(), want.Classes()) {
				t.Errorf("misread as %d inputs and the classes %s: %s", got.Inputs(), abridge(got.Classes()), got.origin[0])
			}
			if notes := strings.Join(got.Notes(), "\n"); !regexp.MustCompile(cmp.Or(test.note, "^$")).MatchString(notes) || strings.Contains(notes, "\n") {
				t.Errorf("the notes are %q, want %s", notes, test.note)
			}
		})
	}
}
