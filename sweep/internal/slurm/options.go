package slurm

import (
	"fmt"
	"slices"
	"strings"
)

// sbatch reads its options with getopt_long: a long option may be cut to any prefix that is
// unambiguous, and short ones may be bundled, as in -HQ. This file reads them in the same way.

// shortFlags are the short options that take no value. Any other ends a bundle, and the rest
// of the word is its value.
const shortFlags = "hHOQsvVW"

// longFlags are the long options of Slurm 22.05 that never take the next word as their value.
// An option that is not listed, such as a site's own, may take it.
var longFlags = []string{
	"contiguous", "exclusive", "get-user-env", "help", "hold", "ignore-pbs", "nice", "no-kill", "no-requeue", "overcommit",
	"oversubscribe", "parsable", "propagate", "quiet", "reboot", "requeue", "spread-job", "test-only", "usage",
	"use-min-nodes", "verbose", "version", "wait",
}

// knownOption is an option of sbatch that matters to gpurun.
type knownOption struct {
	// shortest is the shortest prefix of name that sbatch accepts.
	name, shortest string
	letter         rune
	// refusal says why the option cannot be used, if it cannot.
	refusal string
	// isText marks a value that may begin with a dash.
	isText bool
}

const submitsNothing = "as it submits nothing: give it to sbatch itself"

var knownOptions = []knownOption{
	{name: "array", shortest: "ar", letter: 'a', refusal: "as gpurun makes the array: --tasks sets its size"},
	{name: "wrap", shortest: "wr", refusal: "as gpurun writes the job's script: leave it out"},
	{name: "help", shortest: "he", letter: 'h', refusal: submitsNothing},
	{name: "usage", shortest: "usa", refusal: submitsNothing},
	{name: "version", shortest: "vers", letter: 'V', refusal: submitsNothing},
	{name: "quiet", shortest: "qu", letter: 'Q'},
	{name: "test-only", shortest: "te"},
	{name: "comment", shortest: "com", isText: true},
	{name: "job-name", shortest: "j", isText: true},
}

// sbatchOptions are the user's options, ready for sbatch.
type sbatchOptions struct {
	// words leave out --quiet, which would hide the job's number.
	words []string
	// testOnly means that sbatch will only say when the job would start.
	testOnly bool
}

// CheckOptions refuses the options of sbatch that would undo the array.
func CheckOptions(options []string) error {
	_, err := parseOptions(options)
	return err
}

func parseOptions(words []string) (sbatchOptions, error) {
	var o sbatchOptions
	for len(words) > 0 {
		var err error
		switch word := words[0]; {
		case word == "-" || word == "--" || !strings.HasPrefix(word, "-"):
			// sbatch would run this word as the script, or start a heterogeneous job at a colon.
			err = fmt.Errorf("%q is not an option of sbatch: write each as --name or --name=value, such as --partition=gpu", word)
		case strings.HasPrefix(word, "--"):
			words, err = o.addLong(word, words[1:])
		default:
			words, err = o.addBundle(word, words[1:])
		}
		if err != nil {
			return sbatchOptions{}, err
		}
	}
	return o, nil
}

// addLong takes a long option, and its value from the following words. It returns those left.
func (o *sbatchOptions) addLong(word string, following []string) ([]string, error) {
	name, _, hasValue := strings.Cut(word[2:], "=")
	option := findOption(func(k knownOption) bool {
		return strings.HasPrefix(k.name, name) && strings.HasPrefix(name, k.shortest)
	})
	if err := option.check("--" + name); err != nil || option.name == "quiet" {
		return following, err
	}
	o.testOnly = o.testOnly || option.name == "test-only"
	o.words = append(o.words, word)
	isFlag := slices.ContainsFunc(longFlags, func(flag string) bool { return strings.HasPrefix(flag, name) })
	if hasValue || isFlag {
		return following, nil
	}
	if option.isText || len(following) > 0 && !strings.HasPrefix(following[0], "-") {
		return o.addValue(word, following)
	}
	return following, nil
}

// addBundle is addLong for a word of short options.
func (o *sbatchOptions) addBundle(word string, following []string) ([]string, error) {
	kept, needsValue := "-", false
	for i, letter := range word[1:] {
		option := findOption(func(k knownOption) bool { return k.letter == letter })
		if err := option.check("-" + string(letter)); err != nil {
			return nil, err
		}
		if !strings.ContainsRune(shortFlags, letter) {
			kept += word[1+i:]
			// The value of -k is optional, and so is never the next word.
			needsValue = len(word[1+i:]) == 1 && letter != 'k'
			break
		}
		if option.name != "quiet" {
			kept += string(letter)
		}
	}
	if kept != "-" {
		o.words = append(o.words, kept)
	}
	if needsValue {
		return o.addValue(word, following)
	}
	return following, nil
}

func (o *sbatchOptions) addValue(option string, following []string) ([]string, error) {
	if len(following) == 0 {
		return nil, fmt.Errorf("sbatch's %s needs a value after it", option)
	}
	o.words = append(o.words, following[0])
	return following[1:], nil
}

// findOption returns the zero option if none matches.
func findOption(matches func(knownOption) bool) knownOption {
	if i := slices.IndexFunc(knownOptions, matches); i >= 0 {
		return knownOptions[i]
	}
	return knownOption{}
}

func (k knownOption) check(typed string) error {
	if k.refusal == "" {
		return nil
	}
	if typed != "--"+k.name {
		typed += " (--" + k.name + ")"
	}
	return fmt.Errorf("sbatch's %s cannot be used, %s", typed, k.refusal)
}
