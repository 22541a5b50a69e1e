// Command dist packs built programs into release archives, for `make dist`.
//
//	go run ./cmd/gpurun/internal/dist OUTPUT FOLDER...
//	go run ./cmd/gpurun/internal/dist licences PROGRAM
//
// Each FOLDER holds one program. It becomes OUTPUT/FOLDER.tar.gz, or .zip for Windows, with the
// manual and every licence that the program is under. OUTPUT/SHA256SUMS lists the archives,
// and the wheels that are in OUTPUT already. The second form prints the licences, for a wheel.
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"
)

// stamp is every file's date, so that the same commit gives the same archives.
var stamp = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

type file struct {
	name    string
	mode    fs.FileMode
	content []byte
}

func main() {
	log.SetFlags(0)
	var err error
	switch {
	case len(os.Args) < 3:
		err = errors.New("usage: dist OUTPUT FOLDER..., or dist licences PROGRAM")
	case os.Args[1] == "licences":
		err = printLicences(os.Args[2])
	default:
		err = release(os.Args[1], os.Args[2:])
	}
	if err != nil {
		log.Fatal(err)
	}
}

func printLicences(program string) error {
	licences, err := thirdPartyLicences(program)
	if err == nil {
		_, err = os.Stdout.Write(licences)
	}
	return err
}

func release(output string, folders []string) error {
	var sums strings.Builder
	for _, folder := range folders {
		program, name, pack := "gpurun", filepath.Base(folder)+".tar.gz", packTar
		if _, err := os.Stat(filepath.Join(folder, "gpurun.exe")); err == nil {
			program, name, pack = "gpurun.exe", filepath.Base(folder)+".zip", packZip
		}
		files, err := gather(filepath.Join(folder, program))
		if err != nil {
			return err
		}
		var archive bytes.Buffer
		if err := pack(&archive, filepath.Base(folder), files); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(output, name), archive.Bytes(), 0o644); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive.Bytes()), name)
	}
	wheels, _ := fs.Glob(os.DirFS(output), "gpurun-*.whl") // the pattern is valid
	for _, name := range wheels {
		wheel, err := os.ReadFile(filepath.Join(output, name))
		if err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(wheel), name)
	}
	fmt.Print(sums.String())
	return os.WriteFile(filepath.Join(output, "SHA256SUMS"), []byte(sums.String()), 0o644)
}

func gather(program string) ([]file, error) {
	binary, programErr := os.ReadFile(program)
	notice, noticeErr := os.ReadFile("dataset/internal/mnist/NOTICE")
	licences, licencesErr := thirdPartyLicences(program)
	if err := errors.Join(programErr, noticeErr, licencesErr); err != nil {
		return nil, err
	}
	files := []file{{filepath.Base(program), 0o755, binary}, {"NOTICE", 0o644, notice}, {"THIRD-PARTY-LICENSES", 0o644, licences}}
	for _, root := range []string{"README.md", "LICENSE", "CITATION.cff", "docs", "examples"} {
		err := filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || strings.HasSuffix(name, ".go") {
				return err
			}
			content, err := os.ReadFile(name)
			files = append(files, file{filepath.ToSlash(name), 0o644, content})
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

func packTar(w io.Writer, folder string, files []file) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	for _, f := range files {
		header := &tar.Header{Name: path.Join(folder, f.name), Mode: int64(f.mode), Size: int64(len(f.content)), ModTime: stamp}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(f.content); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func packZip(w io.Writer, folder string, files []file) error {
	archive := zip.NewWriter(w)
	for _, f := range files {
		header := &zip.FileHeader{Name: path.Join(folder, f.name), Method: zip.Deflate, Modified: stamp}
		header.SetMode(f.mode)
		member, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := member.Write(f.content); err != nil {
			return err
		}
	}
	return archive.Close()
}
