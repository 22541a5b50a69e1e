package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestComplete(t *testing.T) {
	parser, err := newParser()
	if err != nil {
		t.Fatal(err)
	}
	for typed, want := range map[string]string{
		"tr":                          "train",
		"train --mask-d":              "--mask-draw",
		"train --lazy --mask s":       "synapse subnet",
		"train --mask=s":              "synapse subnet",
		"train --mask = s":            "synapse subnet",
		"train --loss =":              "mse cross-entropy",
		"train --loss = mse --hid":    "--hidden",
		"train --hidden ":             "",
		"train --sequence ":           "permuted:3 split:5 mnist fashion-mnist kmnist PATHS",
		"train --mask-draw per-t":     "per-task",
		"train --save ":               "PATHS",
		"train --data ":               "mnist fashion-mnist kmnist PATHS",
		"data --label-column train f": "fashion-mnist PATHS",
		"sweep ":                      "PATHS",
		"completion ":                 "bash zsh fish",
	} {
		next := complete(parser.Model.Node, strings.Split(typed, " "))
		var got []string
		for _, word := range next.words {
			got = append(got, word[0])
		}
		if next.paths {
			got = append(got, "PATHS")
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q goes on with %q, want %q", typed, got, want)
		}
	}
}

// TestCompletionScripts asks each shell that is installed to complete a data set's name or file.
func TestCompletionScripts(t *testing.T) {
	for shell, script := range map[string]string{
		"bash": `eval "$(gpurun completion bash)"; COMP_WORDS=(gpurun train --data f); COMP_CWORD=3; _gpurun; printf '%s\n' "${COMPREPLY[@]}"`,
		"fish": `gpurun completion fish | source; complete -C 'gpurun train --data=f'`,
		// zsh completes only at a terminal, so its own functions are stood in for.
		"zsh": `compdef() {}; compset() {}; _describe() { print -l ${(P)2} }; _files() { print -l f* }; typeset -A compstate=(nmatches 1)
			eval "$(gpurun completion zsh)"; words=(gpurun train --data f); CURRENT=4; _gpurun`,
	} {
		t.Run(shell, func(t *testing.T) {
			if _, err := exec.LookPath(shell); err != nil {
				t.Skip(err)
			}
			command := exec.CommandContext(t.Context(), shell, "-c", script)
			command.Dir = t.TempDir()
			if err := os.WriteFile(filepath.Join(command.Dir, "field notes.csv"), nil, 0o644); err != nil {
				t.Fatal(err)
			}
			output, err := command.CombinedOutput()
			if got := string(output); err != nil || strings.Count(got, "\n") != 2 || !strings.Contains(got, "fashion-mnist") || !strings.Contains(got, "field notes.csv") {
				t.Errorf("got %q, %v", got, err)
			}
		})
	}
}
