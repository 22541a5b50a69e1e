package dataset

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/gpurun/gpurun/dataset/internal/fetch"
	"github.com/gpurun/gpurun/dataset/internal/mnist"
	"github.com/gpurun/gpurun/internal/packed"
)

// Named is a data set that [Load] knows by name.
type Named struct {
	Name, Description string
	// Credit names its makers, and Licence the terms that they set.
	Credit, Licence string

	// address is the folder that has its files, and sums are their MD5s in the order of idxNames.
	address            string
	sums, unpackedSums [4]string
	// torchvision is that library's name for it.
	torchvision string
}

const builtIn = "mnist"

// idxNames are shared by all three data sets, so only a checksum tells whose a file is.
var idxNames = [4]string{"train-images-idx3-ubyte.gz", "train-labels-idx1-ubyte.gz", "t10k-images-idx3-ubyte.gz", "t10k-labels-idx1-ubyte.gz"}

var catalogue = []Named{
	{
		Name: builtIn, Description: "handwritten digits, built in",
		Credit:  "Yann LeCun, Corinna Cortes and Christopher J. C. Burges, from data of NIST",
		Licence: "CC BY-SA 3.0",
	},
	{
		// The address and checksums are those in the README of github.com/zalandoresearch/fashion-mnist.
		Name: "fashion-mnist", Description: "pictures of clothing, a download of 30 MB",
		Credit:  "Han Xiao, Kashif Rasul and Roland Vollgraf, Zalando SE, arXiv:1708.07747",
		Licence: "MIT",
		address: "http://fashion-mnist.s3-website.eu-central-1.amazonaws.com", torchvision: "FashionMNIST",
		sums: [4]string{
			"8d4fb7e6c68d591d4c3dfef9ec88bf0d", "25c81989df183df01b3e8a0aad5dffbe",
			"bef4ecab320f06d8554ea6380940ec79", "bb300cfdad3c16e7a12a480ee83cd310",
		},
		// Measured on Debian's dataset-fashion-mnist, which gzips the files anew.
		unpackedSums: [4]string{
			"f4a8712d7a061bf5bd6d2ca38dc4d50a", "9018921c3c673c538a1fc5bad174d6f9",
			"8181f5470baa50b63fa0f6fddb340f0a", "15d484375f8d13e6eb1aabb0c3f46965",
		},
	},
	{
		// The address is that in the README of github.com/rois-codh/kmnist. It gives no checksums, so these are torchvision's.
		Name: "kmnist", Description: "cursive Japanese characters, a download of 21 MB",
		Credit:  "KMNIST Dataset by CODH, adapted from the Kuzushiji Dataset by NIJL and others, doi:10.20676/00000341; Clanuwat et al., arXiv:1812.01718",
		Licence: "CC BY-SA 4.0",
		address: "http://codh.rois.ac.jp/kmnist/dataset/kmnist", torchvision: "KMNIST",
		sums: [4]string{
			"bdb82020997e1d708af4cf47b453dcf7", "e144d726b3acfaa3e44228e80efcd344",
			"5c965bf0a639b31b8f53240b1b52f4d7", "7320c461ea6c1c855c0b718fb2a4b134",
		},
	},
}

// Names lists the data sets that are known by name.
func Names() []Named { return slices.Clone(catalogue) }

// IsName reports whether [Load] takes this for a name and not a path. A folder called mnist is "./mnist".
func IsName(nameOrPath string) bool {
	_, known := lookUp(nameOrPath)
	return known
}

func lookUp(name string) (Named, bool) {
	if at := slices.IndexFunc(catalogue, func(named Named) bool { return named.Name == name }); at >= 0 {
		return catalogue[at], true
	}
	return Named{}, false
}

// pathOf returns a path as it is, and for a name the path of a verified copy.
func pathOf(ctx context.Context, nameOrPath string, progress func(done, total int64)) (string, error) {
	named, known := lookUp(nameOrPath)
	if !known {
		return nameOrPath, nil
	}
	download := fetch.Download{Name: named.Name, Address: named.address, Copies: named.copies(), Progress: progress}
	for i, name := range idxNames {
		download.Files = append(download.Files, fetch.File{Name: name, MD5: named.sums[i], UnpackedMD5: named.unpackedSums[i]})
	}
	return download.Path(ctx)
}

// copies lists the folders where other programs keep the data set.
func (n Named) copies() []string {
	roots := slices.Concat(filepath.SplitList(os.Getenv("GPURUN_DATA_PATH")), []string{"/usr/share/datasets", ".", "data"})
	if home, err := os.UserHomeDir(); err == nil {
		roots = append(roots, filepath.Join(home, ".keras", "datasets"))
	}
	var folders []string
	for _, root := range roots {
		folders = append(folders, filepath.Join(root, n.Name), filepath.Join(root, n.torchvision, "raw"), root)
	}
	return folders
}

// suggestName adds the names to the error for a path that is not there, if it could be a mistyped one.
func suggestName(err error, path string) error {
	if _, missing := os.Lstat(path); !errors.Is(missing, fs.ErrNotExist) || strings.ContainsAny(path, `./\`) {
		return err
	}
	const nearMiss = 2
	distance := func(named Named) int { return levenshtein.ComputeDistance(strings.ToLower(path), named.Name) }
	var names []string
	for _, named := range catalogue {
		names = append(names, named.Name)
	}
	// One letter more in front of "mnist" makes another data set, not a slip.
	nearest := slices.MinFunc(catalogue, func(a, b Named) int { return distance(a) - distance(b) })
	if distance(nearest) == 0 || (distance(nearest) <= nearMiss && strings.ToLower(path[1:]) != builtIn) {
		return fmt.Errorf("%w; did you mean %s?", err, nearest.Name)
	}
	return fmt.Errorf("%w, and the data sets known by name are %s", err, strings.Join(names, ", "))
}

var (
	digits          = []string{"0", "1", "2", "3", "4", "5", "6", "7", "8", "9"}
	embeddedOrigins = [2]string{"the built-in MNIST training images", "the built-in MNIST test images"}
)

func embedded() (*Set, error) {
	train, test, summary, err := packed.FromImage(mnist.Image)
	if err != nil {
		return nil, err
	}
	return &Set{train: newSplit(train), validation: newSplit(test), classes: digits, summary: summary, origin: embeddedOrigins}, nil
}

func embeddedPart(split int) (*part, error) {
	train, test, _, err := packed.FromImage(mnist.Image)
	origin := embeddedOrigins[split]
	return &part{origin: origin, labelsOrigin: origin, samples: [2]*packed.Samples{train, test}[split], names: digits}, err
}
