package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"testing"
)

// `make test-dist` unpacks and runs a tar archive. This covers the one for Windows.
func TestPackZip(t *testing.T) {
	var packed bytes.Buffer
	if err := packZip(&packed, "gpurun-v1", []file{{"gpurun.exe", 0o755, []byte("program")}, {"docs/data.md", 0o644, []byte("manual")}}); err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{"gpurun-v1/gpurun.exe": "program", "gpurun-v1/docs/data.md": "manual"} {
		if got, err := fs.ReadFile(archive, name); string(got) != want {
			t.Errorf("%s holds %q, %v", name, got, err)
		}
	}
}

func TestLicenceName(t *testing.T) {
	for name, want := range map[string]bool{
		"LICENSE": true, "LICENCE.md": true, "LICENSE-APACHE.txt": true, "MIT-LICENSE": true, "COPYING": true, "NOTICE.txt": true,
		"README.md": false, "licensed_fonts": false,
	} {
		if licenceName.MatchString(name) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
}
