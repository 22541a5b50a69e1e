// Package fetch finds a verified copy of a data set's files, and downloads them once if there is none.
package fetch

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"github.com/klauspost/compress/gzip"

	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// File is one gzipped file of a data set. MD5 is the checksum that the makers of data sets publish.
type File struct {
	Name, MD5 string
	// UnpackedMD5 is that of its content, or empty if that is not known.
	UnpackedMD5 string
}

// Download says where a data set's files may be had.
type Download struct {
	Name    string
	Files   []File
	Address string
	// Copies are folders that may hold the files already.
	Copies []string
	// Progress may be nil.
	Progress func(done, total int64)
}

// Path returns the path of the first file, in a folder where every file has its checksum.
// Any number of processes may call it at once.
func (d Download) Path(ctx context.Context) (string, error) {
	for _, folder := range d.Copies {
		if path, complete := d.firstIn(folder); complete {
			return path, nil
		}
	}
	cache, err := cacheFolder()
	if err != nil {
		return "", fmt.Errorf("there is no cache to keep %s in (%w): set GPURUN_CACHE to a folder", d.Name, err)
	}
	folder := filepath.Join(cache, d.Name)
	if path, complete := d.firstIn(folder); complete {
		return path, nil
	}
	if mirror := os.Getenv("GPURUN_DATA_MIRROR"); mirror != "" {
		d.Address = strings.TrimSuffix(mirror, "/") + "/" + d.Name
	}
	if offline := os.Getenv("GPURUN_OFFLINE"); offline != "" && offline != "0" {
		err = errors.New("GPURUN_OFFLINE is set")
	} else if err = os.MkdirAll(folder, 0o755); err != nil {
		return "", fmt.Errorf("cannot keep %s in the cache (%w): set GPURUN_CACHE to a folder that you can write to", d.Name, err)
	} else if err = d.fill(ctx, folder); err == nil {
		path, _ := d.Files[0].in(folder)
		return path, nil
	}
	return "", fmt.Errorf("cannot download %s: %w\nRun \"gpurun data %s\" on a machine with internet that shares %s, or copy these files there from %s/: %s",
		d.Name, err, d.Name, folder, d.Address, strings.Join(d.names(), ", "))
}

func cacheFolder() (string, error) {
	if folder := os.Getenv("GPURUN_CACHE"); folder != "" {
		return folder, nil
	}
	folder, err := os.UserCacheDir()
	return filepath.Join(folder, "gpurun"), err
}

func (d Download) names() (names []string) {
	for _, file := range d.Files {
		names = append(names, file.Name)
	}
	return names
}

// firstIn returns the path of the first file in a folder, if all of them are there.
func (d Download) firstIn(folder string) (path string, complete bool) {
	// Backwards, since the last files are the smallest: a namesake is told soonest by them.
	for _, file := range slices.Backward(d.Files) {
		if path, complete = file.in(folder); !complete {
			break
		}
	}
	return path, complete
}

// in finds the file as it was published, gzipped anew (as in Debian's package), or unpacked.
func (f File) in(folder string) (path string, found bool) {
	path = filepath.Join(folder, f.Name)
	if hasSum(path, f.MD5, false) || hasSum(path, f.UnpackedMD5, true) {
		return path, true
	}
	path = strings.TrimSuffix(path, ".gz")
	return path, hasSum(path, f.UnpackedMD5, false)
}

func hasSum(path, sum string, inflate bool) bool {
	if sum == "" {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	content := io.Reader(file)
	if inflate {
		if content, err = gzip.NewReader(file); err != nil {
			return false
		}
	}
	return copyChecked(io.Discard, content, sum) == nil
}

var errChecksum = errors.New("its checksum is wrong, so a proxy or the server sent something else")

// copyChecked passes the content on, and fails if it has another checksum.
func copyChecked(to io.Writer, from io.Reader, sum string) error {
	const maxSize = 256 << 20 // five times the largest file, unpacked
	hash := md5.New()
	if _, err := io.Copy(io.MultiWriter(to, hash), io.LimitReader(from, maxSize)); err != nil {
		return err
	}
	if hex.EncodeToString(hash.Sum(nil)) != sum {
		return errChecksum
	}
	return nil
}

// fill downloads the files that the folder lacks.
func (d Download) fill(ctx context.Context, folder string) error {
	// The lock only saves downloading twice. Where the file system has no locks, as on some
	// clusters, the atomic renames keep the files right all the same.
	lock := flock.New(filepath.Join(folder, ".lock"))
	if locked, _ := lock.TryLockContext(ctx, 50*time.Millisecond); locked {
		defer func() { _ = lock.Unlock() }()
		removeAbandoned(folder)
	}
	for _, file := range d.Files {
		if _, found := file.in(folder); found {
			continue
		}
		if err := d.retry(ctx, file, folder); err != nil {
			return fmt.Errorf("%s: %w", file.Name, err)
		}
	}
	return nil
}

// removeAbandoned clears away what killed downloads left. It spares recent files, since some file
// systems lock only within one machine.
func removeAbandoned(folder string) {
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && atomicfile.IsTemporary(entry.Name()) && time.Since(info.ModTime()) > time.Hour {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}
