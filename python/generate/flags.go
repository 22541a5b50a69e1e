package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"reflect"
	"regexp"
	"strconv"
	"strings"
)

// flag is one tagged field.
type flag struct {
	Name, goType string
	tag          reflect.StructTag
}

// readFlags parses the source, since the structs of the command cannot be imported.
func readFlags(path, structName string) ([]flag, error) {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	for node := range ast.Preorder(file) {
		if spec, ok := node.(*ast.TypeSpec); ok && spec.Name.Name == structName {
			if fields, ok := spec.Type.(*ast.StructType); ok {
				return flagsOf(fields), nil
			}
		}
	}
	return nil, fmt.Errorf("%s has no struct %s", path, structName)
}

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)

func flagsOf(fields *ast.StructType) (flags []flag) {
	for _, field := range fields.Fields.List {
		if field.Tag == nil || len(field.Names) == 0 {
			continue
		}
		text, _ := strconv.Unquote(field.Tag.Value) // the parser has checked it
		tag := reflect.StructTag(text)
		if _, hidden := tag.Lookup("hidden"); hidden || tag.Get("help") == "" {
			continue
		}
		name := tag.Get("name")
		if name == "" {
			name = strings.ToLower(wordStart.ReplaceAllString(field.Names[0].Name, "$1-$2"))
		}
		flags = append(flags, flag{name, types.ExprString(field.Type), tag})
	}
	return flags
}
