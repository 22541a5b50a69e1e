package dataset

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/gpurun/gpurun/dataset/internal/find"
	"github.com/gpurun/gpurun/dataset/internal/table"
)

// Source says where a data set comes from and how to split it.
type Source struct {
	// Data is a name such as "mnist", a folder or a file.
	Data string
	// Validation is a file or folder to validate on in place of the test split.
	Validation string
	// ValidationFraction holds out this share of the training samples instead.
	ValidationFraction float64
	// LabelColumn gives the labels' column in a table: by name, by number from 1, or as "first" or "last".
	LabelColumn string
	// DropColumns lists columns of a table to leave out, by name or by number from 1, as a row of CSV.
	// The entry "none" keeps those that only look like identifiers.
	DropColumns string
	// Header is "yes" or "no" to say whether a table's first row names its columns, or empty to let the rows show it.
	Header string
	// Progress, if set, hears of the bytes of each file that is downloaded. An unknown total is -1.
	Progress func(done, total int64)
	// List, unless empty, has two or more names or paths in place of Data: see [NewList].
	// ValidationFraction applies to each, the fields about columns to each table, and Validation must be empty.
	List []string
}

// SourceError says that a field of a [Source] is out of range, or does not suit the data.
type SourceError struct {
	// Setting is the name of the field's flag, without dashes.
	Setting string
	// Problem completes a sentence that starts with the setting.
	Problem string
}

func (e *SourceError) Error() string { return "--" + e.Setting + " " + e.Problem }

// ErrNoTestSplit is wrapped by the error for data that leaves nothing to validate on.
var ErrNoTestSplit = errors.New("no test split")

// Load reads a data set.
func Load(ctx context.Context, source Source) (set *Set, err error) {
	if err := source.check(); err != nil {
		return nil, err
	}
	if len(source.List) > 0 {
		set, err = loadList(ctx, source)
	} else {
		set, err = (&loader{Source: source}).load(ctx)
	}
	if err != nil && ctx.Err() != nil {
		return nil, ctx.Err() // an interrupted read is no fault of the file
	}
	return set, err
}

func (s Source) check() error {
	switch {
	case len(s.List) == 0 && s.Data == "":
		return &SourceError{"data", "needs a name or a path"}
	case len(s.List) > 0 && s.Data != "":
		return &SourceError{"data", "cannot be combined with a list of data sets"}
	case len(s.List) > 0 && s.Validation != "":
		return &SourceError{"validation", "cannot be combined with a list of data sets"}
	case slices.Contains(s.List, ""):
		return &SourceError{"sequence", "needs a name or a path in each place"}
	case !(s.ValidationFraction >= 0 && s.ValidationFraction < 1):
		return &SourceError{"validation-fraction", "must be above 0 and below 1"}
	case s.ValidationFraction != 0 && s.Validation != "":
		return &SourceError{"validation-fraction", "cannot be combined with --validation"}
	case !slices.Contains([]string{"", "yes", "no"}, s.Header):
		return &SourceError{"header", fmt.Sprintf("must be yes or no, not %q", s.Header)}
	}
	return nil
}

// loader is the state of reading one set.
type loader struct {
	Source
	opened []*find.Found
	// firstTable is the training table, once it is read.
	firstTable *table.Table
	sparse     sparseFiles
}

// place is a split that was found but not yet read. One without files is part of the built-in data.
type place struct {
	find.Files
	found        *find.Found
	builtInSplit int
}

func (p place) format() find.Format {
	if len(p.Inputs) == 0 {
		return find.Unusable
	}
	return p.Inputs[0].Format
}

func (p place) isTable() bool { return p.format().IsTable() }

// origin names the files of the inputs.
func (p place) origin() string {
	if last := len(p.Inputs) - 1; last > 0 {
		return fmt.Sprintf("%s to %s (%d files)", p.Inputs[0].Path, filepath.Base(p.Inputs[last].Path), len(p.Inputs))
	}
	return p.Inputs[0].Path
}

// inferred says where the files are not just what the path names.
func (p place) inferred(path string) (clauses []string) {
	if len(p.Inputs) > 1 && slices.ContainsFunc(p.Inputs, func(file *find.File) bool { return file.Path == filepath.Clean(path) }) {
		clauses = append(clauses, "the whole split is read, of which "+path+" is one piece")
	}
	if p.found != nil && len(p.found.PassedOver()) > 0 {
		clauses = append(clauses, "the name says to train on it, and not on "+abridge(p.found.PassedOver())+" beside it")
	}
	return clauses
}

func placeOf(ctx context.Context, found *find.Found, split find.Split) (place, error) {
	files, err := found.Files(ctx, split)
	return place{Files: files, found: found}, err
}

func (l *loader) close() {
	for _, found := range l.opened {
		found.Close()
	}
}

func (l *loader) load(ctx context.Context) (*Set, error) {
	if l.Data == builtIn && l.Validation == "" && l.ValidationFraction == 0 && l.tableFlag() == "" {
		return embedded()
	}
	defer l.close()
	// Both splits are found before either is read, so that most mistakes show at once.
	places, err := l.locate(ctx)
	if err != nil {
		return nil, err
	}
	if flag := l.tableFlag(); flag != "" && len(l.List) == 0 && !places[0].isTable() && !places[1].isTable() {
		return nil, &SourceError{flag, fmt.Sprintf("has no effect, since %s is not a table", l.Data)}
	}
	if l.sparse, err = surveySparse(ctx, places[:]); err != nil {
		return nil, err
	}
	train, err := l.read(ctx, places[0])
	if err != nil {
		return nil, err
	}
	train.inferred = append(train.inferred, places[0].inferred(l.Data)...)
	if err := train.checkClasses(); err != nil {
		return nil, err
	}
	var validation *part
	if l.ValidationFraction != 0 {
		validation, err = train.holdOut(l.ValidationFraction)
	} else {
		validation, err = l.read(ctx, places[1])
	}
	if err != nil {
		return nil, err
	}
	return assemble(train, validation)
}

// locate finds the training split and, unless one is to be held out, the validation split.
func (l *loader) locate(ctx context.Context) (places [2]place, err error) {
	places[1].builtInSplit = 1
	if l.Data != builtIn {
		found, err := l.search(ctx, l.Data)
		if err != nil {
			return places, err
		}
		if places[0], err = placeOf(ctx, found, found.Training()); err != nil {
			return places, err
		}
		if l.Validation == "" && l.ValidationFraction == 0 {
			split, ok := found.Testing()
			if !ok {
				return places, l.noTestSplit()
			}
			places[1], err = placeOf(ctx, found, split)
			return places, err
		}
	}
	if l.Validation == "" || l.Validation == builtIn {
		return places, nil
	}
	found, err := l.search(ctx, l.Validation)
	if err != nil {
		return places, err
	}
	if places[1], err = placeOf(ctx, found, found.Validating()); err != nil {
		return places, err
	}
	return places, checkApart(places[0], places[1])
}

// checkApart refuses one piece of the training split as validation, since a piece stands for all of them.
func checkApart(train, validation place) error {
	if len(train.Inputs) < 2 || len(validation.Inputs) < 2 {
		return nil
	}
	// What lies in an archive has a path, but no file on disk.
	first, second := train.Inputs[0].Path, validation.Inputs[0].Path
	firstInfo, _ := os.Stat(first)
	secondInfo, _ := os.Stat(second)
	if first != second && !os.SameFile(firstInfo, secondInfo) {
		return nil
	}
	return &SourceError{"validation", fmt.Sprintf(
		"names the training split itself, which is all of %s: put --validation-fraction 0.2 in its place to hold out a fifth", train.origin())}
}

func (l *loader) noTestSplit() error {
	remedy := "add --validation PATH, or"
	if len(l.List) > 0 {
		remedy = "give a folder with a train and a test file, or add"
	}
	return fmt.Errorf("%s has %w: %s --validation-fraction 0.2 to hold out a fifth", l.Data, ErrNoTestSplit, remedy)
}

func (l *loader) search(ctx context.Context, nameOrPath string) (*find.Found, error) {
	path, err := pathOf(ctx, nameOrPath, l.Progress)
	if err != nil {
		return nil, err
	}
	found, err := find.Search(ctx, path)
	if err != nil {
		return nil, suggestName(err, nameOrPath)
	}
	l.opened = append(l.opened, found)
	return found, nil
}

func (l *loader) read(ctx context.Context, at place) (*part, error) {
	switch at.format() {
	case find.IDX, find.NPY:
		return readArrays(ctx, at.Inputs[0], at.Labels)
	case find.Table:
		if at.Labels != nil {
			return l.readPair(ctx, at.Inputs[0], at.Labels)
		}
		return l.readTable(ctx, at.Inputs[0])
	case find.ARFF:
		return l.readARFF(ctx, at.Inputs[0])
	case find.Parquet:
		return l.readParquet(ctx, at)
	case find.LibSVM:
		return l.sparse.read(ctx, at.Inputs[0])
	case find.CIFAR10, find.CIFAR100:
		return readCIFAR(ctx, at)
	}
	return embeddedPart(at.builtInSplit)
}
