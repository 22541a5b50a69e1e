package find

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
)

// around gathers the files that belong with a named one.
func (f *Found) around(ctx context.Context, named *File) error {
	if named.problem != nil {
		return fmt.Errorf("%s: %w", named.Path, named.problem)
	}
	f.named = named
	if !named.member && !named.piped {
		// A file that can be read without its neighbours does not fail for their sake.
		if err := f.scanBeside(ctx, named); err != nil && (named.Format.isArray() || named.name.piece != nil) {
			return fmt.Errorf("the folder of %s: %w", named.Path, err)
		}
	}
	if named.Format == NPY && named.name.role == unstated {
		return fmt.Errorf("%s is one array, and a data set needs inputs and labels: %s", named.Path, saveArrays)
	}
	related := filter(f.scanner.files, func(file *File) bool { return file.Path != named.Path && file.name.key() == named.name.key() })
	switch {
	case !named.Format.IsTable():
		related = named.companions(related)
	case named.name.piece != nil || !named.hasPartner(ctx, related):
		// A table stands alone, in all its pieces.
		f.group = &group{}
		f.group.slots[Whole].inputs = append(filter(related, named.sharesSplit), named)
		named.name.split = Whole
		return nil
	default:
		related = filter(related, func(file *File) bool {
			return file.name.role != unstated && !named.rivals(file) && (file.name.split == named.name.split || !file.Format.isArray())
		})
	}
	f.group = groupFiles(ctx, append(related, named))[0]
	return nil
}

// companions returns the files that complete the data set of one that is no table.
func (f *File) companions(related []*File) []*File {
	related = filter(related, func(file *File) bool { return !f.rivals(file) && (f.Format.isArray() || file.name.role != labels) })
	alike := filter(related, func(file *File) bool { return file.Format == f.Format || file.Format == Unusable })
	inSplit := func(file *File) bool { return file.name.split == f.name.split }
	if f.Format.isArray() && !slices.ContainsFunc(alike, inSplit) {
		// An array's partner in another format is read, or else named in the refusal.
		return append(alike, filter(related, func(file *File) bool { return inSplit(file) && file.name.role != unstated })...)
	}
	return alike
}

// rivals reports whether another file would take this one's place in its data set.
func (f *File) rivals(other *File) bool {
	return other.name.split == f.name.split && (other.name.role == labels) == (f.name.role == labels) && !f.sharesSplit(other)
}

// sharesSplit reports whether two files of one data set are pieces of the same split.
func (f *File) sharesSplit(other *File) bool {
	return f.name.piece != nil && other.name.piece != nil && f.name.piece.total == other.name.piece.total &&
		f.name.split == other.name.split && filepath.Dir(f.Path) == filepath.Dir(other.Path)
}

// hasPartner reports whether a table is named for inputs and has labels beside it, or the reverse.
func (f *File) hasPartner(ctx context.Context, related []*File) bool {
	if f.name.role == unstated || f.listsClasses(ctx) {
		return false
	}
	related = filter(related, func(file *File) bool { return file.name.split == f.name.split })
	// Beside a whole pair of arrays, a table is another form of the data.
	hasOwnArray := slices.ContainsFunc(related, func(file *File) bool { return file.Format.isArray() && f.rivals(file) })
	return slices.ContainsFunc(related, func(other *File) bool {
		switch {
		case other.name.role == unstated || other.name.role == f.name.role:
			return false
		case other.Format == Table && f.Format == Table && other.name.role == labels:
			return !other.listsClasses(ctx) && !other.measuresLike(ctx, f)
		case other.Format == Table && f.Format == Table:
			return !f.measuresLike(ctx, other)
		case other.Format == Unusable:
			return f.name.split != Whole && !hasOwnArray
		}
		return !other.listsClasses(ctx) && (!other.Format.isArray() || !hasOwnArray)
	})
}

// scanBeside lists a file's neighbours, and those of its folder if that is named for a split too.
func (f *Found) scanBeside(ctx context.Context, named *File) error {
	folder, relative, depth := filepath.Dir(named.Path), filepath.Base(named.Path), 1
	named.setName(relative)
	own, outer := named.name, parseName(filepath.Base(folder))
	// Tables come as train/X_train.txt, and arrays as train-images/train-images.
	repeats := own.split == outer.split && (own.role == outer.role || (outer.role == unstated && named.Format.IsTable()))
	if outer.split != Whole && outer.within(own) && (own.split == Whole || repeats) && own.piece == nil {
		folder, relative, depth = filepath.Dir(folder), filepath.Base(folder)+"/"+relative, 2
		named.setName(relative)
	}
	f.scanner.files, f.scanner.like, f.scanner.flat = nil, &named.name, !named.Format.isArray()
	if named.Format.IsTable() && named.name.role == unstated && named.name.piece == nil {
		return nil
	}
	return f.scanner.folder(ctx, folder, "", depth)
}
