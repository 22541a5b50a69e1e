package find

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	saveArrays = "save its arrays with numpy.savez as x_train, y_train, x_test and y_test"
	workbook   = "a spreadsheet's own file: save the sheet as CSV"
)

// recipe is two lines of Python that convert a format. SOURCE stands for an open file, and TARGET for the path of the .npz.
type recipe struct{ imports, load, save, warning string }

var (
	fromMATLAB = &recipe{
		imports: "numpy, scipy.io", load: "d = scipy.io.loadmat(SOURCE)",
		save: "numpy.savez(TARGET, **{n: a.toarray() if hasattr(a, 'toarray') else a for n, a in d.items() if n[0] != '_'})",
	}
	// Version 7.3 is HDF5, with the axes of each array reversed, and the content of cells under #refs#.
	fromMATLAB73 = &recipe{
		imports: "h5py, numpy", load: loadHDF5,
		save: "numpy.savez(TARGET, **{n: d[n][...].T for n in names if n[0] != '#' and getattr(d[n], 'dtype', 'O') != 'O'})",
	}
	fromHDF5 = &recipe{
		imports: "h5py, numpy", load: loadHDF5,
		save: "numpy.savez(TARGET, **{n: d[n][...].astype('S' if d[n].dtype == 'O' else d[n].dtype.str) for n in names if hasattr(d[n], 'dtype')})",
	}
	// The cases are a dict of arrays, one array, a pair (x, y) for each split as in mnist.pkl.gz, and a tuple of arrays.
	// Latin-1 is what reads the arrays that Python 2 pickled.
	fromPickle = &recipe{
		imports: "numpy, pickle", load: "d = pickle.load(SOURCE, encoding='latin1')",
		save: "numpy.savez(TARGET, **(d if isinstance(d, dict) else {'arr_0': d} if hasattr(d, 'shape') else " +
			"{r + s: a for s, xy in zip(['_train', '_val'][:len(d) - 1] + ['_test'], d) for r, a in zip('xy', xy)} if len(d[0]) == 2 else " +
			"dict(zip('xy' if len(d) == 2 else 'abcdefgh', d))))",
		warning: " Loading a pickle runs code from it, so do this only with your own or one that you trust." +
			" For a pandas DataFrame, end with d.to_csv('table.csv') instead.",
	}
)

const loadHDF5 = "d = h5py.File(SOURCE); names = []; d.visit(names.append)"

// foreign are formats that get a message of their own, by their first bytes.
var foreign = []struct {
	magic, what string
	recipe      *recipe
}{
	{"BZh", "compressed with bzip2: unpack it first", nil},
	{"\xfd7zXZ", "compressed with xz: unpack it first", nil},
	{"\x28\xb5\x2f\xfd", "compressed with zstd: unpack it first", nil},
	{"7z\xbc\xaf", "a 7z archive: unpack it first", nil},
	{"Rar!", "a RAR archive: unpack it first", nil},
	{"\x89HDF", "an HDF5 file", fromHDF5},
	{"MATLAB 5", "a MATLAB file", fromMATLAB},
	{"MATLAB 7", "a MATLAB 7.3 file", fromMATLAB73},
	{"\x80\x02", pickle, fromPickle},
	{"\x80\x03", pickle, fromPickle},
	{"\x80\x04", pickle, fromPickle},
	{"\x80\x05", pickle, fromPickle},
	{"\xd0\xcf\x11\xe0", workbook, nil},
	{"version https://git-lfs", "a Git LFS pointer, not the data: run git lfs pull", nil},
}

const pickle = "a Python pickle"

var (
	// The two oldest protocols of pickle have no magic number, but name the function that rebuilds an array.
	oldPickle = regexp.MustCompile(`cnumpy\._?core\.multiarray\r?\n_reconstruct`)
	// otherCIFAR matches the batches of CIFAR-10's versions for Python and MATLAB.
	otherCIFAR = regexp.MustCompile(`^(data_batch_\d|test_batch|batches\.meta)(\.mat)?$`)
)

// conversion is a refusal that tells how to convert the file.
type conversion struct{ error }

// foreign returns the refusal of a format that is recognised but not read, or nil.
func (f *File) foreign(start []byte) error {
	for _, format := range foreign {
		if !bytes.HasPrefix(start, []byte(format.magic)) {
			continue
		}
		if format.recipe == nil {
			return errors.New("it is " + format.what)
		}
		return f.conversion(format.what, format.recipe)
	}
	if oldPickle.Match(start) {
		return f.conversion(pickle, fromPickle)
	}
	return nil
}

func (f *File) conversion(what string, how *recipe) error {
	if f.member || f.piped {
		return fmt.Errorf("it is %s: %s, or give it as a file of its own to see the lines of Python that do so", what, saveArrays)
	}
	source, imports := "open("+pythonString(f.Path)+", 'rb')", how.imports
	for range f.gzipped {
		source, imports = "gzip.open("+source+")", "gzip, "+how.imports
	}
	target := unusedName(filepath.Base(f.Path))
	lines := strings.NewReplacer("SOURCE", source, "TARGET", pythonString(target)).Replace("import " + imports + "; " + how.load + "\n" + how.save)
	if otherCIFAR.MatchString(filepath.Base(f.Path)) {
		what += " with one part of CIFAR-10, whose binary version is read whole, with no conversion"
	}
	// The lines are not indented, since Python would refuse them.
	return conversion{fmt.Errorf("it is %s. These two lines of Python convert it to %s, which you can give in its place.%s\n%s", what, target, how.warning, lines)}
}

// unusedName names an .npz in the current folder, such that following the advice overwrites nothing.
func unusedName(base string) string {
	stem := strings.TrimSuffix(base, ".gz")
	stem = strings.TrimSuffix(stem, filepath.Ext(stem))
	name := stem + ".npz"
	for number := 2; ; number++ {
		if _, err := os.Lstat(name); err != nil {
			return name
		}
		name = fmt.Sprintf("%s-%d.npz", stem, number)
	}
}

// pythonString quotes a path. Python spells a byte that is not UTF-8 as a lone surrogate.
func pythonString(path string) string {
	quoted := []byte{'\''}
	for len(path) > 0 {
		letter, size := utf8.DecodeRuneInString(path)
		switch {
		case letter == utf8.RuneError && size == 1:
			quoted = fmt.Appendf(quoted, `\udc%02x`, path[0])
		case letter == '\'' || letter == '\\':
			quoted = append(quoted, '\\', byte(letter))
		case !strconv.IsPrint(letter):
			quoted = fmt.Appendf(quoted, `\U%08x`, letter)
		default:
			quoted = append(quoted, path[:size]...)
		}
		path = path[size:]
	}
	return string(append(quoted, '\''))
}
