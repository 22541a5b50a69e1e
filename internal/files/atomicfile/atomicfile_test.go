package atomicfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func wantFiles(t *testing.T, want ...string) {
	t.Helper()
	if got, _ := filepath.Glob("*"); !slices.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func TestOldContentStaysUntilTheNewIsWhole(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, WriteBytes("file", []byte("old")))
	large := strings.Repeat("new", 1<<16)
	full := errors.New("disk full")
	for _, failure := range []error{full, nil} {
		err := Write("file", func(w io.Writer) error {
			_, err := io.WriteString(w, large)
			wantContent(t, "file", "old")
			return errors.Join(err, failure)
		})
		if !errors.Is(err, failure) {
			t.Errorf("got %v, want %v", err, failure)
		}
		wantFiles(t, "file")
	}
	wantContent(t, "file", large)
}

func TestConcurrentWritersNeverMix(t *testing.T) {
	t.Chdir(t.TempDir())
	const size = 1 << 17
	var writers sync.WaitGroup
	for writer := range byte(8) {
		writers.Go(func() {
			if err := WriteBytes("file", bytes.Repeat([]byte{writer}, size)); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	content, err := os.ReadFile("file")
	must(t, err)
	if bytes.Count(content, content[:1]) != size {
		t.Error("the file is not one writer's content")
	}
	wantFiles(t, "file")
}

func TestCheck(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("folder", 0o777))
	must(t, Check("new"))
	must(t, Check(strings.Repeat("n", 250)))
	must(t, Check(os.DevNull))
	for path, want := range map[string]string{
		"":                       "empty",
		"folder":                 "cannot write folder: it is a folder",
		"absent/file":            "cannot write absent/file: the folder absent does not exist",
		"absent/":                "the folder absent does not exist",
		strings.Repeat("n", 300): "cannot write nnn",
	} {
		if err := Check(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", path, err, want)
		}
	}
	if err := Check("absent/file"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%v is not fs.ErrNotExist", err)
	}
	wantFiles(t, "folder")
}
