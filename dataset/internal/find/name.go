package find

import (
	"path"
	"slices"
	"strings"
	"unicode"
)

// Split is the part of a data set that a file's name assigns it to.
type Split int

// The splits. A name that mentions none is Whole.
const (
	Whole Split = iota
	Train
	Test
	Validation
	splits
)

// role is what a file's name says that it holds.
type role int

const (
	unstated role = iota
	inputs
	labels
)

// name is what a file's path says of it. Files with equal rest belong to one data set.
type name struct {
	split Split
	role  role
	rest  []string
	// table is set by an extension that only tables have.
	table bool
	// piece is set if the file is one of several that make a split.
	piece *piece
}

var (
	splitWords = map[string]Split{
		"train": Train, "training": Train, "test": Test, "testing": Test, "t10k": Test,
		"val": Validation, "valid": Validation, "validation": Validation,
	}
	roleWords = map[string]role{
		"x": inputs, "image": inputs, "images": inputs, "img": inputs, "imgs": inputs, "input": inputs, "inputs": inputs,
		"features": inputs, "data": inputs, "samples": inputs,
		"y": labels, "label": labels, "labels": labels, "lbl": labels, "target": labels, "targets": labels,
		"set": unstated,
	}
	formatWords = []string{
		"idx", "ubyte", "byte", "sbyte", "short", "int", "float", "double",
		"gz", "gzip", "zip", "npy", "npz", "csv", "tsv", "tab", "txt", "dat", "bin",
	}
	// extensionWords stay in a name's rest, so that train.csv and train.arff are not taken for two copies of one file.
	extensionWords = []string{"arff", "parquet", "pq", "snappy", "libsvm", "svm", "svmlight"}
	// asideWords mark tables that come with data sets but are none.
	asideWords = []string{"readme", "mapping", "classmap", "submission", "classes", "names"}
)

// parseName reads a slash-separated path. Where its parts disagree, the last one counts.
func parseName(relative string) name {
	relative = strings.ToLower(relative)
	n := name{table: slices.Contains([]string{".csv", ".tsv"}, path.Ext(strings.TrimSuffix(relative, ".gz")))}
	relative = strings.TrimSuffix(relative, "/arr_0.npy") // numpy.savez's name for an unnamed array
	if stem, found := strings.CutSuffix(strings.TrimSuffix(relative, ".gz"), ".t"); found {
		relative = stem + ".test" // LIBSVM's collection has a9a and a9a.t
	}
	for _, word := range strings.FieldsFunc(relative, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		isFormat := slices.Contains(formatWords, word) || strings.TrimRight(word, "0123456789") == "idx"
		if !isFormat && !n.take(word) && !slices.Contains(n.rest, word) {
			n.rest = append(n.rest, word)
		}
	}
	return n
}

// take notes a word for a split, a role or both, such as "xtrain".
func (n *name) take(word string) bool {
	for end := len(word); end > 0; end-- {
		first, second := word[:end], word[end:]
		for range 2 {
			split, isSplit := splitWords[first]
			role, isRole := roleWords[second]
			if (isSplit || first == "") && (isRole || second == "") {
				if isSplit {
					n.split = split
				}
				// "data" is too vague to overrule anything, as in train_labels.data.
				if role != unstated && (second != "data" || n.role == unstated) {
					n.role = role
				}
				return true
			}
			first, second = second, first
		}
	}
	return false
}

func (n name) key() string { return strings.Join(n.rest, " ") }

func (n name) isAside() bool {
	return n.split == Whole && slices.ContainsFunc(n.rest, func(word string) bool { return slices.Contains(asideWords, word) })
}

// within reports whether a file or folder of this name could belong with other.
func (n name) within(other name) bool {
	return !slices.ContainsFunc(n.rest, func(word string) bool { return !slices.Contains(other.rest, word) })
}

func (n name) withoutExtension() name {
	n.rest = filter(n.rest, func(word string) bool { return !slices.Contains(extensionWords, word) })
	return n
}
