package atomicfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Rewrite is [Write] for a regular file that is replaced again and again, by processes that may be
// killed. It first removes the temporary files of earlier calls for that path, so that they cannot
// pile up. If such a call is still under way, it gives way: it changes nothing, and reports no error.
func Rewrite(path string, fill func(io.Writer) error) error {
	to, err := locate(path)
	if err == nil && to.inPlace {
		err = errors.New("it is not a regular file")
	}
	if err != nil {
		return describe(path, err)
	}
	removeTemporaries(to.path)
	err = replace(to, labelOf(to.path), fill)
	if _, isRename := errors.AsType[*os.LinkError](err); isRename && errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Stat(filepath.Dir(to.path)); err == nil {
			return nil
		}
	}
	return describe(path, err)
}

// Remove removes the file that [Rewrite] writes for path, if it is there, and its temporary files.
func Remove(path string) error {
	path, err := followLinks(path)
	if err == nil {
		removeTemporaries(path)
		err = os.Remove(path)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// labelOf marks the temporary files of one path. It is short, however long the name.
func labelOf(path string) string {
	sum := sha256.Sum256([]byte(filepath.Base(path)))
	return fmt.Sprintf("%x-", sum[:8])
}

// removeTemporaries ignores failures, which cost only space.
func removeTemporaries(path string) {
	folder, prefix := filepath.Dir(path), tempPrefix+labelOf(path)
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) && IsTemporary(entry.Name()) {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}
