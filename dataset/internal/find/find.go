// Package find works out which files make up the data set at a path.
//
// Content decides a file's format; only CIFAR's files, which have no header, need their own names
// too. A name says which split the file belongs to, which piece of it the file is, and whether it
// holds inputs or labels. What is left of the name tells data sets apart.
package find

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Found is the files of one data set.
type Found struct {
	scanner scanner
	group   *group
	// named is the file that the path named, if it did not name a folder or an archive.
	named *File
}

// Search finds the data set in a folder or an archive, or the one that a file belongs to.
// The path may lead through archives.
func Search(ctx context.Context, path string) (*Found, error) {
	found := &Found{}
	if err := found.search(ctx, filepath.Clean(path)); err != nil {
		found.Close()
		return nil, err
	}
	return found, nil
}

// Close closes the archives.
func (f *Found) Close() { f.scanner.close() }

func (f *Found) search(ctx context.Context, path string) error {
	root, info, err := nearestFile(path)
	if err == nil {
		err = f.scan(ctx, root, info)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	files := f.scanner.files
	if at := slices.IndexFunc(files, func(file *File) bool { return file.Path == path }); at >= 0 {
		return f.around(ctx, files[at])
	}
	if root != path {
		files = filter(files, func(file *File) bool { return strings.HasPrefix(file.Path, path+string(filepath.Separator)) })
		if len(files) == 0 {
			return fmt.Errorf("%s: %w", path, fs.ErrNotExist)
		}
	}
	f.group, err = choose(ctx, path, files)
	return err
}

// nearestFile returns the path itself, or the archive that it leads into.
func nearestFile(path string) (string, fs.FileInfo, error) {
	info, err := os.Stat(path)
	if err == nil {
		return path, info, nil
	}
	for outer := filepath.Dir(path); outer != filepath.Dir(outer); outer = filepath.Dir(outer) {
		if info, err := os.Stat(outer); err == nil && info.Mode().IsRegular() {
			return outer, info, nil
		}
	}
	return "", nil, withoutPath(err)
}

func (f *Found) scan(ctx context.Context, root string, info fs.FileInfo) (err error) {
	file := diskFile(root, info.Size())
	switch {
	case info.IsDir():
		return f.scanner.folder(ctx, root, "", maxDepth)
	case info.Mode()&fs.ModeNamedPipe != 0:
		if file, err = f.scanner.pipe(ctx, root); err != nil {
			return err
		}
	case !info.Mode().IsRegular():
		return errors.New("it is not a file or a folder")
	}
	return f.scanner.add(ctx, file, "", 0)
}

// PassedOver returns the paths of tables in the folder that could have been meant in place of the data set.
func (f *Found) PassedOver() []string { return f.group.passedOver }

// Training returns the split to train on.
func (f *Found) Training() Split {
	if f.named != nil {
		return f.named.name.split
	}
	return f.group.first(Train, Whole, Train)
}

// Testing returns the split that validates the training split, if there is one.
func (f *Found) Testing() (Split, bool) {
	split := f.group.first(Test, Validation)
	if f.Training() == Whole && f.group.has(Train) && !f.named.Format.isArray() {
		return split, false // X.csv holds the samples of both X_train.csv and X_test.csv
	}
	return split, f.group.has(split) && split != f.Training()
}

// Validating returns the split to use when the whole path was given for validation.
func (f *Found) Validating() Split {
	if f.named != nil {
		return f.named.name.split
	}
	return f.group.first(Validation, Test, Whole, Train)
}

// Files are those of one split.
type Files struct {
	// Inputs has one file, or else the pieces of a Parquet table or CIFAR's batches, in their order.
	Inputs []*File
	// Labels is nil if the inputs' files hold the labels too. Otherwise both are arrays, or both of the format Table.
	Labels *File
}

// Files returns those of a split.
func (f *Found) Files(ctx context.Context, split Split) (files Files, err error) {
	slot := f.group.slots[split]
	if !f.group.has(split) {
		return files, fmt.Errorf("%s has no training split beside it: that needs \"train\" in its name, as in x_train", f.group.lead().Path)
	}
	if len(slot.inputs) == 0 {
		return files, fmt.Errorf("%s has no inputs beside it, under the same name with \"images\" or \"x\"", slot.labels[0].Path)
	}
	if files.Inputs, err = pieces(ctx, slot.inputs); err != nil {
		return files, err
	}
	first := files.Inputs[0]
	if len(slot.labels) == 0 {
		lacks := fmt.Errorf("%s has no labels beside it, under the same name with \"labels\" or \"y\"", first.Path)
		if first.Format.isArray() {
			return files, lacks
		} else if first.name.role == inputs && len(f.group.slots[f.Training()].labels) > 0 {
			return files, fmt.Errorf("%w; to do without it, add --validation-fraction 0.2", lacks)
		}
		return files, nil
	}
	if files.Labels, err = one(ctx, slot.labels); err != nil {
		return files, err
	}
	return files, checkPair(first, files.Labels)
}

func checkPair(inputs, labels *File) error {
	if (inputs.Format.isArray() && labels.Format.isArray()) || (inputs.Format == Table && labels.Format == Table) {
		return nil
	}
	return fmt.Errorf("%s is %s and %s is %s, but inputs and labels in separate files must both be arrays (IDX or NumPy) or both be text such as CSV: "+
		"save them in one of these ways, or as one table with a column of labels", inputs.Path, inputs.Format, labels.Path, labels.Format)
}

// ReaderAt returns a file's content, inflated, and its size. It is valid until [Found.Close], and
// fails once ctx has ended. What is gzipped or in an archive is held in memory.
func (f *Found) ReaderAt(ctx context.Context, file *File) (io.ReaderAt, int64, error) {
	content, size, err := f.scanner.randomAccess(ctx, file)
	return guardedAt{content, ctx.Err}, size, err
}

type guardedAt struct {
	source    io.ReaderAt
	cancelled func() error
}

func (g guardedAt) ReadAt(p []byte, offset int64) (int, error) {
	if err := g.cancelled(); err != nil {
		return 0, err
	}
	return g.source.ReadAt(p, offset)
}
