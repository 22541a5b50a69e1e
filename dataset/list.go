package dataset

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
)

// NewList returns a set that stands for two or more sets, which a network learns in turn. They
// must agree in their numbers of inputs and of classes. Classes are matched by their numbers,
// whatever their names. [Set.Checksum] covers all the sets in their order, [Set.Sets] returns
// them, and every other method describes the first.
func NewList(sets ...*Set) (*Set, error) {
	var members []*Set
	var names []string
	for i, set := range sets {
		if set == nil {
			return nil, &SourceError{"sequence", fmt.Sprintf("has no data set in place %d", i+1)}
		}
		for _, member := range set.Sets() {
			members, names = append(members, member), append(names, fmt.Sprintf("data set %d", len(names)+1))
		}
	}
	return newList(members, names)
}

func newList(sets []*Set, names []string) (*Set, error) {
	if len(sets) < 2 {
		return nil, &SourceError{"sequence", "needs two or more data sets"}
	}
	// The identities of stored runs depend on this text.
	first, text := sets[0], []byte("gpurun list 1\n")
	for i, set := range sets {
		switch {
		case set.Inputs() != first.Inputs():
			return nil, &SourceError{"sequence", fmt.Sprintf("needs data sets of one shape, but samples have %d inputs in %s and %d in %s",
				first.Inputs(), names[0], set.Inputs(), names[i])}
		case len(set.classes) != len(first.classes):
			return nil, &SourceError{"sequence", fmt.Sprintf("needs data sets of one shape, but there are %d classes in %s and %d in %s",
				len(first.classes), names[0], len(set.classes), names[i])}
		}
		text = append(text, set.summary.Checksum[:]...)
	}
	list := *first
	list.sets, list.summary.Checksum = sets, sha256.Sum256(text)
	return &list, nil
}

// Sets returns the sets of a list, or else just s.
func (s *Set) Sets() []*Set {
	if s.sets == nil {
		return []*Set{s}
	}
	return slices.Clone(s.sets)
}

// loadList reads each set of source.List, once however often it is listed.
func loadList(ctx context.Context, source Source) (*Set, error) {
	sets, anyTable := make([]*Set, len(source.List)), false
	var firstNames []string
	for i, name := range source.List {
		if earlier := slices.Index(source.List, name); earlier < i {
			sets[i] = sets[earlier]
			continue
		}
		l := loader{Source: source}
		l.Data = name
		var err error
		if sets[i], err = l.load(ctx); err != nil {
			return nil, fmt.Errorf("task %d of --sequence: %w", i+1, err)
		}
		if l.firstTable == nil {
			continue
		}
		names := l.firstTable.InputNames()
		if anyTable = true; firstNames == nil {
			firstNames = names
		} else if !slices.Equal(names, firstNames) && slices.Equal(slices.Sorted(slices.Values(names)), slices.Sorted(slices.Values(firstNames))) {
			sets[i].notes = []string{strings.Join(append(sets[i].notes, "in "+name+", the columns of an earlier task stand in another order, and are taken so"), "; ")}
		}
	}
	if flag := source.tableFlag(); flag != "" && !anyTable {
		return nil, &SourceError{flag, "has no effect, since no data set of --sequence is a table"}
	}
	return newList(sets, source.List)
}
