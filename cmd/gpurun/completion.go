package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/gpurun/gpurun/dataset"
)

// completeArgument, followed by the words typed so far, makes gpurun print how the last could go on.
// The scripts know nothing else, so they never go stale. They leave file names to the shell.
const completeArgument = "__complete"

func init() {
	register("completion", "Print the script that completes commands in a shell.", &completionCommand{})
	beforeParse = append(beforeParse, func(parser *kong.Kong) {
		if len(os.Args) > 2 && os.Args[1] == completeArgument {
			fmt.Print(complete(parser.Model.Node, os.Args[2:]))
			parser.Exit(0)
		}
	})
}

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (*completionCommand) Help() string {
	return `Put the line for your shell in ~/.bashrc, in ~/.zshrc after compinit, or in ~/.config/fish/config.fish:

  eval "$(gpurun completion bash)"
  eval "$(gpurun completion zsh)"
  gpurun completion fish | source`
}

func (c *completionCommand) Run(context.Context) error {
	_, err := fmt.Print(completionScripts[c.Shell])
	return err
}

// completions are the words that may come next, each with its help, and whether a path may too.
type completions struct {
	words [][2]string
	paths bool
}

// String gives "paths" or "words" on a line, and then a line for each word with its help after a tab.
func (c completions) String() string {
	lines := []string{"words"}
	if c.paths {
		lines[0] = "paths"
	}
	for _, word := range c.words {
		lines = append(lines, word[0]+"\t"+word[1])
	}
	return strings.Join(lines, "\n") + "\n"
}

func complete(command *kong.Node, typed []string) completions {
	current := typed[len(typed)-1]
	var waiting *kong.Value
	arguments := 0
	for _, word := range typed[:len(typed)-1] {
		child := slices.IndexFunc(command.Children, func(child *kong.Node) bool { return child.Name == word })
		switch {
		case word == "=": // bash makes a word of the sign in --flag=value
		case waiting != nil:
			waiting = nil
		case strings.HasPrefix(word, "-"):
			waiting = valueOfFlag(command, word)
		case child >= 0:
			command = command.Children[child]
		default:
			arguments++
		}
	}
	if flag, value, joined := strings.Cut(current, "="); joined && (waiting == nil || flag == "") {
		if current = value; flag != "" {
			waiting = valueOfFlag(command, flag)
		}
	}
	var next completions
	switch {
	case waiting != nil:
		next = valuesOf(waiting)
	case strings.HasPrefix(current, "-"):
		next = flagsOf(command)
	default:
		next = argumentsOf(command, arguments, current)
	}
	next.words = slices.DeleteFunc(next.words, func(word [2]string) bool { return !strings.HasPrefix(word[0], current) })
	return next
}

// valueOfFlag returns nil unless word is a flag that takes a value.
func valueOfFlag(command *kong.Node, word string) *kong.Value {
	for _, flag := range slices.Concat(command.AllFlags(false)...) {
		if (word == "--"+flag.Name || word == "-"+string(flag.Short)) && !flag.IsBool() {
			return flag.Value
		}
	}
	return nil
}

func flagsOf(command *kong.Node) (next completions) {
	for _, flag := range slices.Concat(command.AllFlags(true)...) {
		next.words = append(next.words, [2]string{"--" + flag.Name, flag.Help})
	}
	return next
}

func argumentsOf(command *kong.Node, given int, current string) (next completions) {
	if last := len(command.Positional) - 1; given <= last || (last >= 0 && command.Positional[last].IsCumulative()) {
		return valuesOf(command.Positional[min(given, last)])
	}
	for _, child := range command.Children {
		if !child.Hidden {
			next.words = append(next.words, [2]string{child.Name, child.Help})
		}
	}
	if len(next.words) == 0 && current == "" {
		return flagsOf(command)
	}
	return next
}

// valuesOf goes by a value's tags: its choices, or a placeholder that speaks of a path.
func valuesOf(value *kong.Value) (next completions) {
	choices := value.Enum + value.Tag.Get("choices")
	switch value.Name {
	case "device":
		choices = "auto,cpu,cuda,reference"
	case "header":
		choices = "yes,no"
	}
	for choice := range strings.FieldsFuncSeq(choices, func(r rune) bool { return r == ',' || r == ' ' }) {
		next.words = append(next.words, [2]string{choice, ""})
	}
	isPath := func(word string) bool { return strings.Contains(value.Tag.PlaceHolder, word) }
	next.paths = choices == "" && (value.Flag == nil || slices.ContainsFunc([]string{"FILE", "PATH", "DIR"}, isPath))
	if value.Name == "sequence" {
		next.paths = true
		next.words = [][2]string{{"permuted:3", "the data, then twice with its inputs permuted"}, {"split:5", "the classes in five groups"}}
	}
	if value.Name == "data" || value.Name == "sequence" {
		for _, named := range dataset.Names() {
			next.words = append(next.words, [2]string{named.Name, named.Description})
		}
	}
	return next
}
