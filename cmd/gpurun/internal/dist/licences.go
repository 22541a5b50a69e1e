package main

import (
	"bytes"
	"debug/buildinfo"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

var licenceName = regexp.MustCompile(`(?i)(^|-)(licen[cs]e|copying|notice|unlicense)([-_.][\w-]*)?(\.txt|\.md)?$`)

// thirdPartyLicences joins the licences of Go and of every module that is linked into a program,
// which all ask to travel with it.
func thirdPartyLicences(program string) ([]byte, error) {
	info, err := buildinfo.ReadFile(program)
	if err != nil {
		return nil, err
	}
	list := []string{"list", "-m", "-f", "{{.Dir}}"}
	for _, module := range info.Deps {
		list = append(list, module.Path)
	}
	folders, err := exec.Command("go", list...).Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w", err)
	}
	var all bytes.Buffer
	for i, folder := range strings.Split(strings.TrimSpace(string(folders)), "\n") {
		if err := appendLicences(&all, info.Deps[i].Path+" "+info.Deps[i].Version, folder); err != nil {
			return nil, err
		}
	}
	// Distributions move Go's own LICENSE, and golang.org/x/sys has the same one.
	fmt.Fprintf(&all, "==== %s\n\nThe Go runtime and standard library are under the licence given for golang.org/x/sys.\n", info.GoVersion)
	return all.Bytes(), nil
}

func appendLicences(all *bytes.Buffer, module, folder string) error {
	before := all.Len()
	err := filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !licenceName.MatchString(entry.Name()) || strings.HasSuffix(path, ".go") {
			return err
		}
		text, err := os.ReadFile(path)
		fmt.Fprintf(all, "==== %s, %s\n\n%s\n", module, filepath.ToSlash(path[len(folder)+1:]), text)
		return err
	})
	if err == nil && all.Len() == before {
		fmt.Fprintf(all, "==== %s\n\nThis module has no licence file. See its source.\n\n", module)
	}
	return err
}
