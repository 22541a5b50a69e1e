package atomicfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// maxLinks is Linux's limit on a chain of symbolic links.
const maxLinks = 40

// target is what a path leads to.
type target struct {
	path string
	// existing is nil for a new file.
	existing fs.FileInfo
	inPlace  bool
	// stream is standard output or error, if the path is another name for it.
	stream *os.File
}

// Same reports whether two paths lead to one regular file, or would once it is written.
func Same(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
	}
	a, errA = followLinks(a)
	b, errB = followLinks(b)
	if errA != nil || errB != nil || filepath.Base(a) != filepath.Base(b) {
		return false
	}
	infoA, errA = os.Stat(filepath.Dir(a))
	infoB, errB = os.Stat(filepath.Dir(b))
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// IsStdout reports whether what is written to path would mix with standard output.
func IsStdout(path string) bool {
	info, err := os.Stat(path)
	return err == nil && path != os.DevNull && isOpenAs(info, os.Stdout)
}

func isOpenAs(info fs.FileInfo, stream *os.File) bool {
	open, err := stream.Stat()
	return err == nil && os.SameFile(info, open)
}

func locate(path string) (target, error) {
	if path == "" {
		return target{}, errors.New("the file's name is empty")
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		path, err = followLinks(path)
		return target{path: path}, err
	case err != nil:
		return target{}, err
	case info.IsDir():
		return target{}, errors.New("it is a folder; give a file's name")
	case isOpenAs(info, os.Stdout):
		return target{inPlace: true, stream: os.Stdout}, nil
	case isOpenAs(info, os.Stderr):
		return target{inPlace: true, stream: os.Stderr}, nil
	case !info.Mode().IsRegular():
		return target{path: path, inPlace: true}, nil
	}
	if err := checkNotProtected(path); err != nil {
		return target{}, err
	}
	path, err = followLinks(path)
	return target{path: path, existing: info}, err
}

// checkNotProtected respects a read-only file, which a rename would not.
func checkNotProtected(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err == nil {
		return file.Close()
	}
	if errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

// followLinks returns a path without links. Unlike filepath.EvalSymlinks, it allows the file
// at the end not to exist yet.
func followLinks(path string) (string, error) {
	for range maxLinks {
		typed, name := filepath.Split(path)
		folder, err := filepath.EvalSymlinks(cmp.Or(typed, "."))
		if errors.Is(err, fs.ErrNotExist) {
			return "", missingFolder(filepath.Clean(typed))
		} else if err != nil {
			return "", err
		}
		path = filepath.Join(folder, name)
		if info, _ := os.Lstat(path); info == nil || info.Mode()&fs.ModeSymlink == 0 {
			return path, nil
		}
		if path, err = os.Readlink(path); err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			// Not Join, which would cancel a ".." against a link.
			path = folder + string(filepath.Separator) + path
		}
	}
	return "", errors.New("too many levels of symbolic links")
}

type missingFolder string

func (missingFolder) Unwrap() error { return fs.ErrNotExist }

func (m missingFolder) Error() string {
	return fmt.Sprintf("the folder %s does not exist; create it first", string(m))
}
