package main

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

// adoptFlags makes train's flags read their values as a sweep's keys do, in place of kong's
// way, which knows no 1e6 and takes -1 for a flag.
func (c *trainCommand) adoptFlags(parser *kong.Kong) {
	text := kong.MapperFunc(decodeText)
	mappers := map[string]kong.Mapper{"save": text, "curve": text, "checkpoint": text, "data-checksum": text}
	for _, setting := range settings.Of(&c.Config) {
		mappers[setting.Name] = settingMapper{setting}
	}
	for _, command := range parser.Model.Children {
		if command.Name != "train" {
			continue
		}
		for _, flag := range command.Flags {
			if mapper, ok := mappers[flag.Name]; ok && !flag.IsBool() {
				flag.Mapper = mapper
			}
		}
	}
}

type settingMapper struct{ setting settings.Setting }

// Decode parses into the flag's own field, and copies that to where kong collects values.
func (m settingMapper) Decode(ctx *kong.DecodeContext, target reflect.Value) error {
	text, err := popFlagValue(ctx.Scan)
	if err != nil {
		return err
	}
	// These flags add to their list when they are repeated.
	switch earlier := target.Interface().(type) {
	case engine.Exponents, engine.Params:
		if target.Len() > 0 {
			text = fmt.Sprint(earlier) + "," + text
		}
	case string:
		if m.setting.Name == "drop-columns" && earlier != "" {
			text = earlier + "," + text
		}
	}
	if err := m.setting.Set(text); err != nil {
		return err
	}
	target.Set(ctx.Value.Target)
	return nil
}

// PlaceHolder shows the default in --help, if there is one.
func (m settingMapper) PlaceHolder(flag *kong.Flag) string {
	if m.setting.Default != "" {
		return m.setting.Default
	}
	return flag.PlaceHolder
}

func decodeText(ctx *kong.DecodeContext, target reflect.Value) error {
	text, err := popFlagValue(ctx.Scan)
	target.SetString(text)
	return err
}

func popFlagValue(scan *kong.Scanner) (string, error) {
	token := scan.Pop()
	if token.IsEOL() || token.InferredType() == kong.FlagToken {
		return "", errors.New("needs a value")
	}
	text, _ := token.Value.(string)
	// An unset shell variable must not quietly mean the default.
	if strings.TrimSpace(text) == "" {
		return "", errors.New("the value is empty; give one, or leave the flag out")
	}
	// A shell leaves the ~ of --data=~/digits as it is.
	if strings.HasPrefix(text, "~/") {
		text = kong.ExpandPath(text)
	}
	return text, nil
}

// typedFlags names the flags on the command line.
func typedFlags(parsed *kong.Context) []string {
	var names []string
	for _, step := range parsed.Path {
		if step.Flag != nil {
			names = append(names, step.Flag.Name)
		}
	}
	return names
}
