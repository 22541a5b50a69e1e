// Package atomicfile writes a file so that readers, and a machine that crashes, see either
// all of the old content or all of the new.
//
// A symbolic link is followed, and stays a link. What cannot be replaced (a device, a named
// pipe, the file behind standard output) is written in place.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// A temporary file is hidden, and short enough for any folder that takes the final name.
const tempPrefix, tempSuffix = ".gpurun-", ".tmp"

// pending holds the names of the temporary files that exist.
var pending sync.Map

// Check reports why [Write] would fail on path, as far as can be known without writing it.
func Check(path string) error {
	to, err := locate(path)
	if err == nil && !to.inPlace {
		var temp *os.File
		if temp, err = createBeside(to.path, ""); err == nil {
			discard(temp)
		}
	}
	return describe(path, err)
}

// WriteBytes is [Write] for content that is already in memory.
func WriteBytes(path string, content []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// Write gives path the content that fill writes, through a buffer. If anything fails, a file
// already there is untouched. A replaced file keeps its permissions; a new one follows the umask.
func Write(path string, fill func(io.Writer) error) error {
	to, err := locate(path)
	switch {
	case err != nil:
	case to.stream != nil:
		err = buffered(to.stream, fill)
	case to.inPlace:
		err = writeInPlace(to.path, fill)
	default:
		err = replace(to, "", fill)
	}
	return describe(path, err)
}

// Abandon removes the temporary files of writes under way, for a process about to exit.
func Abandon() {
	pending.Range(func(name, _ any) bool {
		_ = os.Remove(fmt.Sprint(name))
		return true
	})
}

// IsTemporary reports whether path is named like the file that a killed writer leaves.
func IsTemporary(path string) bool {
	name := filepath.Base(path)
	return strings.HasPrefix(name, tempPrefix) && strings.HasSuffix(name, tempSuffix)
}

// replace writes through a temporary file whose name has the label.
func replace(to target, label string, fill func(io.Writer) error) error {
	temp, err := createBeside(to.path, label)
	if err != nil {
		return err
	}
	defer discard(temp)
	if to.existing != nil {
		// Some file systems have no permissions, which is no reason to lose the content.
		_ = temp.Chmod(to.existing.Mode().Perm())
	}
	if err := buffered(temp, fill); err != nil {
		return err
	}
	if err := temp.Sync(); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	if err := temp.Close(); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), to.path); err != nil {
		return err
	}
	syncFolder(filepath.Dir(to.path))
	return nil
}

// createBeside uses a random name, since machines that share a folder may share process ids.
func createBeside(path, label string) (*os.File, error) {
	name := filepath.Join(filepath.Dir(path), tempPrefix+label+rand.Text()+tempSuffix)
	temp, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		pending.Store(name, nil)
	}
	return temp, err
}

func discard(temp *os.File) {
	_ = temp.Close()
	_ = os.Remove(temp.Name())
	pending.Delete(temp.Name())
}

// syncFolder makes a rename last, where the system can: Windows and some network file
// systems refuse, and the file is whole either way.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

func writeInPlace(path string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if err := buffered(file, fill); err != nil {
		_ = file.Close()
		return err
	}
	return file.Close()
}

func buffered(w io.Writer, fill func(io.Writer) error) error {
	buffer := bufio.NewWriterSize(w, 1<<16)
	if err := fill(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

// describe names the user's path, in place of the temporary file's.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok && (failure.Path == path || IsTemporary(failure.Path)) {
		err = failure.Err
	} else if failure, ok := errors.AsType[*os.LinkError](err); ok && IsTemporary(failure.Old) {
		err = failure.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
