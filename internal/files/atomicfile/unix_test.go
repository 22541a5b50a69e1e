//go:build unix

package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func modeOf(t *testing.T, path string) fs.FileMode {
	t.Helper()
	info, err := os.Lstat(path)
	must(t, err)
	return info.Mode()
}

func TestPermissionsFollowTheUmaskOrTheOldFile(t *testing.T) {
	t.Chdir(t.TempDir())
	defer syscall.Umask(syscall.Umask(0o002))
	must(t, os.WriteFile("private", nil, 0o600))
	for path, want := range map[string]fs.FileMode{"new": 0o664, "private": 0o600} {
		must(t, WriteBytes(path, nil))
		if got := modeOf(t, path); got != want {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
}

func TestProtectedFilesAreRefused(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root may write anywhere")
	}
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("file", []byte("old"), 0o444))
	must(t, os.Mkdir("folder", 0o555))
	for _, path := range []string{"file", "folder/file"} {
		if err := Check(path); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestLinksAreFollowed(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("a/b", 0o777))
	must(t, os.Symlink("a/b", "short"))
	must(t, os.Symlink("../file", "a/b/link"))
	for _, content := range []string{"through a dangling link", "through a live one"} {
		if !Same("short/link", "a/file") || Same("short/link", "file") {
			t.Errorf("Same is wrong %s", content)
		}
		must(t, WriteBytes("short/link", []byte(content)))
		wantContent(t, "a/file", content)
		if modeOf(t, "a/b/link")&fs.ModeSymlink == 0 {
			t.Error("the link was replaced")
		}
	}
	must(t, os.Symlink("loop", "loop"))
	if Check("loop") == nil {
		t.Error("a loop passed")
	}
}

func TestNamedPipeIsWrittenInPlace(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, syscall.Mkfifo("pipe", 0o600))
	must(t, Check("pipe"))
	reader, err := os.OpenFile("pipe", os.O_RDONLY|syscall.O_NONBLOCK, 0)
	must(t, err)
	must(t, WriteBytes("pipe", []byte("text")))
	got, err := io.ReadAll(reader)
	must(t, errors.Join(err, reader.Close()))
	if string(got) != "text" || modeOf(t, "pipe")&fs.ModeNamedPipe == 0 {
		t.Errorf("read %q from a file of mode %v", got, modeOf(t, "pipe"))
	}
}

func TestAbandonLeavesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	err := Write("file", func(io.Writer) error {
		if names, _ := filepath.Glob("*"); len(names) != 1 || !IsTemporary(names[0]) {
			t.Errorf("during the write, the folder holds %q", names)
		}
		Abandon()
		wantFiles(t)
		return nil
	})
	if err == nil {
		t.Error("an abandoned write succeeded")
	}
}
