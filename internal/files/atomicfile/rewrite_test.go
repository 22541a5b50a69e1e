package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestRewritingLeavesOneWholeFile(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "state")
	wantFiles := func(want int) {
		t.Helper()
		if entries, err := os.ReadDir(folder); err != nil || len(entries) != want {
			t.Errorf("the folder has %v, want %d files (%v)", entries, want, err)
		}
	}
	// This is what a killed writer leaves.
	abandon := func(path string) {
		t.Helper()
		if temp, err := createBeside(path, labelOf(path)); err != nil || temp.Close() != nil {
			t.Fatal(err)
		}
	}
	abandon(path)
	abandon(path + "2")
	err := Rewrite(path, func(w io.Writer) error {
		wantFiles(2)
		_, err := io.WriteString(w, "earlier")
		return errors.Join(err, Rewrite(path, func(w io.Writer) error {
			_, err := io.WriteString(w, "later")
			return err
		}))
	})
	// Windows removes no open file, so there the earlier call finishes too.
	if content, _ := os.ReadFile(path); err != nil || string(content) != "later" && string(content) != "earlier" {
		t.Errorf("the file has %q (%v)", content, err)
	}
	wantFiles(2)
	abandon(path)
	if err := errors.Join(Remove(path), Remove(path)); err != nil {
		t.Error(err)
	}
	wantFiles(1)
}
