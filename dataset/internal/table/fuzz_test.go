package table_test

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset/internal/delimited"
	"github.com/gpurun/gpurun/dataset/internal/table"
)

func open(text string, options table.Options) (*table.Table, error) {
	return table.Open(func() (table.Rows, error) {
		return delimited.Open(strings.NewReader(text), delimited.Hints{})
	}, options)
}

func readToEnd(t *table.Table) {
	defer t.Close()
	values := make([]float32, t.Inputs())
	for _, err := t.Next(values); err == nil; _, err = t.Next(values) {
		_ = t.String()
	}
}

// FuzzColumns checks that no pair of tables causes a panic, and that the flags in a refusal suit the table.
func FuzzColumns(f *testing.F) {
	rows := strings.Repeat("1,a,0.5,2\n2,b,1.5,2\n1,a,2.5,3\n", 5)
	f.Add("id,y,x,class\n"+rows, "y,x,class\na,1,2\nb,1,2\n", "", "", false)
	f.Add("0,1,2,3\n"+rows, rows, "last", "2", false)
	f.Add(",trial,f1,f2\n"+rows, "trial,f1\n1,2\n2,3\n", "", "none", true)
	advice := regexp.MustCompile(`add --label-column ([\w.-]*\w)(?: --drop-columns ([\w.,-]*\w))?`)
	f.Fuzz(func(t *testing.T, train, validation, label, drop string, apart bool) {
		options := table.Options{Label: label, Drop: drop, LabelsApart: apart}
		first, err := open(train, options)
		if err != nil {
			if flags := advice.FindStringSubmatch(err.Error()); flags != nil && !strings.Contains(train+label+drop, "add ") {
				if _, next := open(train, table.Options{Label: flags[1], Drop: flags[2]}); errors.As(next, new(*table.FlagError)) {
					t.Errorf("%v\nbut then: %v", err, next)
				}
			}
			return
		}
		readToEnd(first)
		options.Like = first
		if second, err := open(validation, options); err == nil {
			readToEnd(second)
		}
	})
}
