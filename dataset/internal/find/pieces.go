package find

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// piece is a file's place in a split that has several.
type piece struct {
	// Spark may write several chunks of one number.
	number, chunk int
	// total is the number of pieces, or 0 if the name does not say.
	total int
	// first is the number that they start at.
	first int
}

// cifarBatches is the number of CIFAR-10's training batches.
const cifarBatches = 5

var (
	cifarBatch = regexp.MustCompile(`^(?:data_batch_(\d)|test_batch)\.bin(?:\.gz)?$`)
	cifarSplit = regexp.MustCompile(`^(?:train|test)\.bin(?:\.gz)?$`)
	// Hugging Face has train-00000-of-00002.parquet, with or without a hash before the extension.
	shardName = regexp.MustCompile(`^(.*[-_.])?(\d{1,9})[-_]of[-_](\d{1,9})(?:-[0-9a-f]+)?(\..*)?$`)
	// Spark has part-00000-UUID-c000.snappy.parquet, Dask part.0.parquet, and Arrow part-0.parquet.
	partName = regexp.MustCompile(`^part[-.](?:[mr]-)?(\d{1,9})(?:-[-0-9a-z_]*?)?(?:[-.]c(\d{3}))?(\..*)?$`)
	// Hugging Face's conversions have train/0000.parquet. The leading zero keeps 2023.parquet and 2024.parquet apart.
	numberName = regexp.MustCompile(`^(0\d{3,8})(\..*)?$`)
)

// parsePiece reads a path as that of a piece, if it has the form of one.
func parsePiece(relative string) (n name, isPiece bool) {
	folder, base := path.Split(strings.ToLower(relative))
	whole := func(digits string) int {
		number, _ := strconv.Atoi(digits) // an absent one is 0
		return number
	}
	var at *piece
	if match := cifarBatch.FindStringSubmatch(base); match != nil && match[1] != "" {
		base, at = "train_batch", &piece{number: whole(match[1]), total: cifarBatches, first: 1}
	} else if match := shardName.FindStringSubmatch(base); match != nil {
		base, at = match[1]+match[4], &piece{number: whole(match[2]), total: whole(match[3])}
	} else if match := partName.FindStringSubmatch(base); match != nil {
		base, at = match[3], &piece{number: whole(match[1]), chunk: whole(match[2])}
	} else if match := numberName.FindStringSubmatch(base); match != nil {
		base, at = match[2], &piece{number: whole(match[1])}
	}
	n = parseName(folder + base)
	n.piece = at
	return n, at != nil
}

// setName reads the path of a file whose format is known. Only Parquet and CIFAR-10 come in
// pieces, and a broken file that is named like one of theirs is one too.
func (f *File) setName(relative string) {
	base := strings.ToLower(path.Base(relative))
	brokenPiece := f.Format == Unusable && (strings.Contains(base, ".parquet") || cifarBatch.MatchString(base))
	f.name = parseName(relative)
	if asPiece, isPiece := parsePiece(relative); isPiece && (f.Format == Parquet || f.Format == CIFAR10 || brokenPiece) {
		f.name = asPiece
	}
	if f.Format == LibSVM {
		f.name.role = unstated // it holds both, whatever it is called
	}
}

// pieces returns one copy of each piece of a split, in order, having made sure that none is missing.
func pieces(ctx context.Context, files []*File) ([]*File, error) {
	numbered := filter(files, func(file *File) bool { return file.name.piece != nil })
	whole := filter(files, func(file *File) bool { return file.name.piece == nil && (len(numbered) == 0 || file.isData(ctx)) })
	if len(numbered) == 0 || slices.ContainsFunc(whole, func(file *File) bool { return file.Format.rank() > Parquet.rank() }) {
		file, err := one(ctx, whole)
		return []*File{file}, err
	}
	lead := numbered[0]
	rivals := slices.Concat(whole, filter(numbered, func(file *File) bool { return file.name.piece.total != lead.name.piece.total }))
	if len(rivals) > 0 {
		return nil, fmt.Errorf("these files belong to different versions of one split; remove one version, or choose one by giving its path:\n  %s\n  %s", lead.Path, rivals[0].Path)
	}
	copies := map[piece][]*File{}
	for _, file := range numbered {
		copies[*file.name.piece] = append(copies[*file.name.piece], file)
	}
	var ordered []*File
	inOrder := func(a, b piece) int { return cmp.Or(cmp.Compare(a.number, b.number), cmp.Compare(a.chunk, b.chunk)) }
	for _, at := range slices.SortedFunc(maps.Keys(copies), inOrder) {
		file, err := one(ctx, copies[at])
		if err != nil {
			return nil, err
		}
		ordered = append(ordered, file)
	}
	return ordered, checkComplete(ordered)
}

func checkComplete(ordered []*File) error {
	lead, last := ordered[0], ordered[len(ordered)-1]
	total, next := lead.name.piece.total, lead.name.piece.first
	if total > 0 && lead.name.piece.number > 0 && last.name.piece.number == total {
		next = 1 // as in 00001-of-00002 and 00002-of-00002
	}
	end, chunk := next+total, 0
	for _, file := range ordered {
		switch at := file.name.piece; {
		case total > 0 && at.number >= end, at.number < next-1, at.number < next && at.chunk == 0:
			return fmt.Errorf("%s has a number outside the %d pieces of its split: move it away", file.Path, total)
		case at.number == next && at.chunk == 0:
			next, chunk = next+1, 1
		case at.number < next && at.chunk == chunk:
			chunk++
		case at.number < next:
			return missingPiece(file, at.number)
		default:
			return missingPiece(file, next)
		}
	}
	if total > 0 && next < end {
		return missingPiece(lead, next)
	}
	return nil
}

func missingPiece(beside *File, number int) error {
	switch {
	case beside.Format == CIFAR10:
		return fmt.Errorf("%s is one of CIFAR-10's %d training batches, and data_batch_%d.bin is missing: copy or download it again", beside.Path, cifarBatches, number)
	case beside.name.piece.total > 0:
		return fmt.Errorf("%s is one of %d pieces, and number %d is missing: copy or download it again", beside.Path, beside.name.piece.total, number)
	}
	return fmt.Errorf("%s is one of several pieces, and number %d is missing: copy or download it again, "+
		"or if it never existed, number the files from 0 without a gap", beside.Path, number)
}
