package table

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// FlagError says that a flag does not suit the table.
type FlagError struct {
	// Flag is its name without dashes, and Value the part of it that is at fault.
	Flag, Value string
	// Problem completes a sentence that starts with the file.
	Problem string
}

func (e *FlagError) Error() string { return fmt.Sprintf("--%s %q: it %s", e.Flag, e.Value, e.Problem) }

func (l Layout) name(column int) string { return l.Columns[column].Name }

func (l Layout) describe(column int) string {
	if name := l.name(column); name != "" {
		return fmt.Sprintf("column %d (%.40q)", column+1, name)
	}
	return fmt.Sprintf("column %d", column+1)
}

// list names columns in a sentence.
func (l Layout) list(columns []int) string {
	const shown = 5
	var parts []string
	for _, column := range columns[:min(len(columns), shown)] {
		parts = append(parts, l.describe(column))
	}
	if len(columns) > shown {
		parts = append(parts, fmt.Sprintf("%d more", len(columns)-shown))
	}
	if last := len(parts) - 1; last > 0 {
		return strings.Join(parts[:last], ", ") + " and " + parts[last]
	}
	return strings.Join(parts, "")
}

func (l Layout) where(matches func(column int) bool) (columns []int) {
	for column := range l.Columns {
		if matches(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

// named returns the columns with a name, in any letter case if none has it exactly.
func (l Layout) named(name string) []int {
	if name == "" {
		return nil
	}
	if exact := l.where(func(column int) bool { return l.name(column) == name }); len(exact) > 0 {
		return exact
	}
	return l.where(func(column int) bool { return strings.EqualFold(l.name(column), name) })
}

// find returns the column that a flag gives by name, by number, or as first or last.
func (l Layout) find(flag, value string) (int, error) {
	named, width := l.named(value), len(l.Columns)
	number, err := strconv.Atoi(value)
	switch {
	case len(named) == 1:
		return named[0], nil
	case len(named) > 1:
		return 0, &FlagError{flag, value, fmt.Sprintf("has that name for %s: give a number, first or last", l.list(named))}
	case value == "first":
		return 0, nil
	case value == "last":
		return width - 1, nil
	case err == nil && number >= 1 && number <= width:
		return number - 1, nil
	case !l.Named:
		return 0, &FlagError{flag, value, fmt.Sprintf("has no such column: it has no header, so give a number from 1 to %d, or last", width)}
	}
	var names []string
	for column := range l.Columns {
		if column < 8 || column >= width-3 || width <= 12 {
			names = append(names, l.name(column))
		} else if column == 8 {
			names = append(names, "…")
		}
	}
	return 0, &FlagError{flag, value, fmt.Sprintf("has no such column: give one of %q, or a number from 1 to %d", names, width)}
}

// dropList is what --drop-columns says.
type dropList struct {
	columns []int
	// absent has the entries that are meant for other tables.
	absent []string
	// given is set by any list, and only by the word none, which keeps columns that look like identifiers.
	given, only bool
}

func (l Layout) parseDrops(value string, mayLack bool) (list dropList, err error) {
	if value == "" {
		return list, nil
	}
	list.given = true
	reader := csv.NewReader(strings.NewReader(value))
	reader.TrimLeadingSpace = true
	records, err := reader.ReadAll()
	if err != nil || len(records) != 1 {
		return list, &FlagError{"drop-columns", value, "needs names or numbers of columns between commas, with double quotes around a name that has a comma"}
	}
	for _, entry := range records[0] {
		if entry = strings.TrimSpace(entry); entry == "none" && len(l.named(entry)) == 0 {
			list.only = true
			continue
		}
		column, err := l.find("drop-columns", entry)
		switch {
		case err == nil:
			list.columns = append(list.columns, column)
		case mayLack && len(l.named(entry)) == 0:
			list.absent = append(list.absent, entry)
		default:
			return list, err
		}
	}
	return list, nil
}

// plainWord needs no quotes in a shell, a plan or a list.
var plainWord = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_.-]{0,39}$`)

// reference returns how a flag can give a column. Where names are numbers, they win over the column's own.
func (l Layout) reference(column int) string {
	name, number := l.name(column), strconv.Itoa(column+1)
	choices := []string{number, "first", "last", name, "0" + number}
	if column == len(l.Columns)-1 {
		choices = slices.Insert(choices, 0, "last")
	}
	if plainWord.MatchString(name) {
		choices = slices.Insert(choices, 0, name)
	}
	for _, choice := range choices {
		if found, err := l.find("", choice); err == nil && found == column && (plainWord.MatchString(choice) || strings.Trim(choice, "0123456789") == "") {
			return choice
		}
	}
	return number
}

// flags writes those that choose a column of labels, unless it is -1, and leave others out.
func (l Layout) flags(label int, drops dropList, more ...int) string {
	var flags, entries []string
	if label >= 0 {
		flags = append(flags, "--label-column "+l.reference(label))
	}
	if len(more) == 0 {
		return strings.Join(flags, " ")
	}
	// Each reference looks at every name, which would take too long for thousands of them.
	const mostByName = 100
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(drops.columns, more))))
	for _, column := range all {
		if len(all) <= mostByName {
			entries = append(entries, l.reference(column))
		} else {
			entries = append(entries, "0"+strconv.Itoa(column+1))
		}
	}
	// Any others stay in force if the advice is added to the command, as the flag adds to its list.
	entries = append(entries, slices.DeleteFunc(slices.Clone(drops.absent), func(entry string) bool { return !plainWord.MatchString(entry) })...)
	if drops.only {
		entries = append(entries, "none")
	}
	return strings.Join(append(flags, "--drop-columns "+strings.Join(entries, ",")), " ")
}
