//go:build unix

package promises_test

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// commandFlag is a flag as --help shows it.
type commandFlag struct {
	name, short string
	// value is what follows the sign: the default, a placeholder in capitals, or nothing for a switch.
	value string
}

func (f commandFlag) defaultValue() string {
	if f.value != "" && f.value[0] >= 'A' && f.value[0] <= 'Z' {
		return ""
	}
	return strings.Trim(f.value, `"`)
}

// A flag's line is indented less than the continuation of its help.
var flagLine = regexp.MustCompile(`(?m)^(?:  (-\w), |  |      )--([a-z][\w-]*)(?:=(\S*))?(?:  |$)`)

func (w workspace) flags(command string) (flags []commandFlag) {
	for _, match := range flagLine.FindAllStringSubmatch(string(w.run(command+" --help")), -1) {
		flags = append(flags, commandFlag{name: match[2], short: match[1], value: match[3]})
	}
	return flags
}

// choices returns the words that a shell would offer after the words of a line, other than flags.
func (w workspace) choices(line string) (words []string) {
	stdout, _, _ := w.try(slices.Concat([]string{"__complete"}, strings.Fields(line), []string{""})...)
	for offer := range strings.Lines(string(stdout)) {
		if word, _, isWord := strings.Cut(offer, "\t"); isWord && !strings.HasPrefix(word, "-") {
			words = append(words, word)
		}
	}
	return words
}

// unused returns the settings that none of the resolved configs moves from its default, and the
// choices that none of them takes. It asks the command what there is, so it cannot miss a new one.
func (w workspace) unused(configs []object) (missing []string) {
	plain := decode(w.run("train --max-samples 0 --json"))["config"].(object)
	shown := map[string]string{}
	for _, f := range w.flags("train") {
		shown[f.name] = f.defaultValue()
	}
	for _, name := range slices.Sorted(maps.Keys(plain)) {
		// Hardware changes no result, and the checksum is no setting.
		if name == "device" || name == "threads" || name == "data-checksum" {
			continue
		}
		taken := map[string]bool{}
		for _, config := range configs {
			if value := config[name]; value != nil {
				taken[fmt.Sprint(value)] = true
			}
		}
		// The choices of --data are downloads, and those of --sequence only examples.
		if name != "data" && name != "sequence" {
			for _, choice := range w.choices("train --" + name) {
				if !taken[choice] {
					missing = append(missing, "--"+name+" "+choice)
				}
			}
		}
		defaults := []string{fmt.Sprint(plain[name]), shown[name]}
		if plain[name] == nil && shown[name] == "" {
			defaults = append(defaults, "0", "false")
		}
		if maps.DeleteFunc(taken, func(value string, _ bool) bool { return slices.Contains(defaults, value) }); len(taken) == 0 {
			missing = append(missing, "--"+name)
		}
	}
	return missing
}
