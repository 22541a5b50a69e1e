package find

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// group is the files whose names differ only in split, role and format.
type group struct {
	// slots hold every copy of each split's inputs (or table) and labels.
	slots [splits]struct{ inputs, labels []*File }
	// rank is the highest among its files that are data, and 0 if none is.
	rank int
	// passedOver has the lone tables beside it that are in a preferred format.
	passedOver []string
}

func groupFiles(ctx context.Context, files []*File) []*group {
	var groups []*group
	byKey := map[string]*group{}
	for _, file := range files {
		if (file.Format == NPY && file.name.role == unstated) || file.listsClasses(ctx) {
			continue
		}
		g := byKey[file.name.key()]
		if g == nil {
			g = &group{}
			byKey[file.name.key()], groups = g, append(groups, g)
		}
		slot := &g.slots[file.name.split]
		if file.name.role == labels {
			slot.labels = append(slot.labels, file)
		} else {
			slot.inputs = append(slot.inputs, file)
		}
		if file.Format.rank() > g.rank && !file.name.isAside() && file.isData(ctx) {
			g.rank = file.Format.rank()
		}
	}
	for _, g := range filter(groups, func(g *group) bool { return !g.isPair() }) {
		for split := range g.slots {
			// As in train_with_labels.csv.
			if slot := &g.slots[split]; Split(split) != Whole && len(slot.inputs) == 0 && len(slot.labels) > 0 && slot.labels[0].Format.IsTable() {
				slot.inputs, slot.labels = slot.labels, nil
			}
		}
	}
	return groups
}

func (g *group) has(split Split) bool {
	return len(g.slots[split].inputs)+len(g.slots[split].labels) > 0
}

// first returns the first of these splits that the group has, or the last.
func (g *group) first(order ...Split) Split {
	for _, split := range order {
		if g.has(split) {
			return split
		}
	}
	return order[len(order)-1]
}

func (g *group) leadSplit() Split { return g.first(Train, Whole, Test, Validation) }

// lead returns the file that stands for the group: the inputs that would be trained on.
func (g *group) lead() *File {
	slot := g.slots[g.leadSplit()]
	if len(slot.inputs) > 0 {
		return slot.inputs[0]
	}
	return slot.labels[0]
}

// isPair reports whether the lead has its labels in another file.
func (g *group) isPair() bool {
	slot := g.slots[g.leadSplit()]
	return len(slot.inputs) > 0 && len(slot.labels) > 0
}

func (g *group) isComplete() bool {
	holdsLabels := func(file *File) bool { return file.Format != Unusable && !file.Format.isArray() }
	inputs := g.slots[g.first(Train, Whole)].inputs
	// A split in pieces counts even if its first is broken, so that the error is about that piece.
	return g.rank > 0 && len(inputs) > 0 && (g.isPair() || holdsLabels(inputs[0]) || inputs[0].name.piece != nil)
}

// isLoneTable reports whether the group is a table, or the like, that no name marks for training.
func (g *group) isLoneTable() bool {
	return !g.has(Train) && g.lead().Format != Unusable && !g.lead().Format.isArray()
}

// yieldsTo reports whether g is the other group's data set in a format of lower rank, or an extra that comes with it.
func (g *group) yieldsTo(other *group) bool {
	own, others := g.lead().name, other.lead().name
	if other.rank > g.rank {
		own, others = own.withoutExtension(), others.withoutExtension()
		return others.within(own) || (own.within(others) && !other.isLoneTable())
	}
	// UCI's smartphone data has raw signals in a folder beside train/X_train.txt and train/y_train.txt.
	if g == other || !other.isPair() || other.lead().Format != Table || g.lead().Format != Table || !others.within(own) {
		return false
	}
	folder := filepath.Dir(other.lead().Path)
	return strings.HasPrefix(g.lead().Path, folder+string(filepath.Separator)) && parseName(filepath.Base(folder)).split != Whole
}

func unyielding(groups []*group) []*group {
	return filter(groups, func(g *group) bool { return !slices.ContainsFunc(groups, g.yieldsTo) })
}

// choose returns the one data set in a folder or archive.
func choose(ctx context.Context, root string, files []*File) (*group, error) {
	groups := groupFiles(ctx, files)
	complete := unyielding(filter(groups, (*group).isComplete))
	// Beside files named for training, a lone table is a result or a note.
	if slices.ContainsFunc(complete, func(g *group) bool { return g.has(Train) && (!g.lead().member || g.lead().Format != NPY) }) {
		lone := filter(complete, (*group).isLoneTable)
		complete = filter(complete, func(g *group) bool { return !g.isLoneTable() })
		for _, other := range filter(lone, func(g *group) bool { return g.rank > complete[0].rank }) {
			complete[0].passedOver = append(complete[0].passedOver, other.lead().Path)
		}
	}
	// An .npz file may hold anything beside the arrays that Keras names.
	keras := filter(complete, func(g *group) bool { return g.lead().member && g.lead().Path == filepath.Join(root, "x_train.npy") })
	partial := filter(groups, func(g *group) bool { return g.lead().name.split != Whole })
	for _, candidates := range [][]*group{keras, complete, unyielding(filter(partial, func(g *group) bool { return g.rank > 0 }))} {
		if len(candidates) == 1 {
			return candidates[0], nil
		} else if len(candidates) > 1 {
			return nil, several(root, candidates)
		}
	}
	return nil, nothing(root, files)
}

func filter[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(one T) bool { return !keep(one) })
}

func several(root string, groups []*group) error {
	var list strings.Builder
	for _, g := range groups {
		list.WriteString("\n  " + g.lead().Path)
		if test := g.slots[Test].inputs; g.lead().Format.IsTable() && g.has(Train) && len(test) > 0 {
			list.WriteString(" --validation " + test[0].Path)
		}
	}
	return fmt.Errorf("%s holds %d data sets; choose one by giving its path:%s", root, len(groups), list.String())
}

// nothing explains why no data set was found, by the file that was most likely meant to be one.
func nothing(root string, files []*File) error {
	var names []string
	for _, file := range files {
		meant := file.name.role != unstated || file.name.table || (file.name.split != Whole && len(file.name.rest) == 0) ||
			(len(files) == 1 && !errors.Is(file.problem, errUnknown)) || slices.Contains([]string{".npz", ".zip"}, filepath.Ext(file.Path))
		if meant && file.problem != nil {
			return fmt.Errorf("%s: %w", file.Path, file.problem)
		}
		names = append(names, strings.TrimPrefix(file.Path, filepath.Clean(root)+string(filepath.Separator)))
	}
	if at := slices.IndexFunc(files, func(file *File) bool { return errors.As(file.problem, new(conversion)) }); at >= 0 {
		return fmt.Errorf("%s: %w", files[at].Path, files[at].problem)
	}
	if len(names) == 0 {
		return fmt.Errorf("%s is empty", root)
	}
	if len(names) > 10 {
		names = append(names[:10], "…")
	}
	if !slices.ContainsFunc(files, func(file *File) bool { return file.Format != NPY }) {
		return fmt.Errorf("%s holds no data set, only %q: to say which arrays are the inputs and the labels, "+
			"save them with numpy.savez('mine.npz', x_train=…, y_train=…), and x_test and y_test if there are any", root, names)
	}
	return fmt.Errorf("%s holds no data set, only %q: it needs inputs and labels named like x_train and y_train or train-images and train-labels, "+
		"a table (CSV, ARFF or Parquet), a libsvm file or CIFAR's binary files", root, names)
}

// one returns the copy to read, having made sure that the others are the same.
func one(ctx context.Context, copies []*File) (*File, error) {
	usable := copies
	if len(copies) > 1 {
		usable = filter(copies, func(file *File) bool { return file.isData(ctx) })
	}
	if len(usable) == 0 {
		usable = copies[:1]
	}
	highest := slices.MaxFunc(usable, func(a, b *File) int { return a.Format.rank() - b.Format.rank() }).Format.rank()
	usable = filter(usable, func(file *File) bool { return file.Format.rank() == highest })
	best := slices.MinFunc(usable, func(a, b *File) int { return a.gzipped - b.gzipped })
	if best.problem != nil {
		return nil, fmt.Errorf("%s: %w", best.Path, best.problem)
	}
	for _, other := range filter(usable, func(file *File) bool { return file != best }) {
		want, bestErr := best.digest(ctx)
		got, otherErr := other.digest(ctx)
		if err := errors.Join(bestErr, otherErr); err != nil {
			return nil, err
		}
		if got != want {
			return nil, fmt.Errorf("these files differ, so there are several data sets or a damaged copy; remove one, or choose one by giving its path:\n  %s\n  %s", best.Path, other.Path)
		}
	}
	return best, nil
}
