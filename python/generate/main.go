// Command generate writes the Python package's keywords, types and docstrings, from the tags that
// define the command's flags. `make generate` runs it in the top folder.
package main

import (
	"bytes"
	"embed"
	"errors"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
)

//go:embed *.tmpl
var templates embed.FS

func main() {
	log.SetFlags(0)
	if err := generate("python/gpurun"); err != nil {
		log.Fatal(err)
	}
}

func generate(folder string) error {
	settings, settingsErr := readFlags("engine/config.go", "Config")
	train, trainErr := readFlags("cmd/gpurun/train.go", "trainCommand")
	sweep, sweepErr := readFlags("cmd/gpurun/sweep_flags.go", "sweepFlags")
	if err := errors.Join(settingsErr, trainErr, sweepErr); err != nil {
		return err
	}
	// The package always reads the JSON.
	train = slices.DeleteFunc(train, func(f flag) bool { return f.Name == "json" })
	// A sweep has its own device and threads.
	base := slices.DeleteFunc(slices.Clone(settings), func(setting flag) bool {
		return slices.ContainsFunc(sweep, func(own flag) bool { return own.Name == setting.Name })
	})
	lists := map[string][]flag{"Settings": settings, "Train": slices.Concat(settings, train), "Sweep": sweep, "Base": base}
	parsed, err := template.ParseFS(templates, "*.tmpl")
	if err != nil {
		return err
	}
	for _, file := range []string{"_api.py", "_flags.py"} {
		var text bytes.Buffer
		if err := parsed.ExecuteTemplate(&text, strings.TrimPrefix(file, "_")+".tmpl", lists); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(folder, file), text.Bytes(), 0o644); err != nil {
			return err
		}
	}
	return nil
}
