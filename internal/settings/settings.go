// Package settings reads and writes the fields of a tagged struct by their flags' names.
package settings

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Setting is one field of a struct.
type Setting struct {
	Name string
	// Default is the text of the default value; empty means the field's zero value.
	Default string
	// Choices lists the allowed values of a setting that takes a word.
	Choices []string

	field       reflect.Value
	index       int
	defaultText string
}

// templates holds the settings of each struct type. A sweep lists them for every one of its
// runs, and reading tags is slow.
var templates sync.Map

// Of lists the settings of the struct that config points to, in their order.
func Of(config any) []Setting {
	value := reflect.ValueOf(config).Elem()
	template, known := templates.Load(value.Type())
	if !known {
		template, _ = templates.LoadOrStore(value.Type(), describe(value.Type()))
	}
	list := slices.Clone(template.([]Setting))
	for i := range list {
		list[i].field = value.Field(list[i].index)
	}
	return list
}

func describe(config reflect.Type) []Setting {
	var list []Setting
	for field := range config.Fields() {
		setting := Setting{Name: field.Tag.Get("name"), Default: field.Tag.Get("default"), index: field.Index[0]}
		if setting.Name == "" {
			continue
		}
		if choices := field.Tag.Get("choices"); choices != "" {
			setting.Choices = strings.Split(choices, ",")
		}
		setting.field = reflect.New(field.Type).Elem()
		setting.Reset()
		setting.defaultText = setting.String()
		list = append(list, setting)
	}
	return list
}

// Defaults returns a struct with every setting at its default.
func Defaults[T any]() T {
	var config T
	for _, setting := range Of(&config) {
		setting.Reset()
	}
	return config
}

// Reset restores the default.
func (s Setting) Reset() {
	s.field.SetZero()
	if s.Default == "" {
		return
	}
	if err := s.Set(s.Default); err != nil {
		panic(fmt.Sprintf("the default of %s: %v", s.Name, err))
	}
}

// IsDefault reports whether the setting has its default value.
func (s Setting) IsDefault() bool { return s.String() == s.defaultText }

// Set reads a value as it would be typed after the flag.
func (s Setting) Set(text string) error { return parse(s.field, text) }

// String returns the value as it would be typed after the flag. It is empty if not set.
func (s Setting) String() string {
	if s.field.Kind() == reflect.Pointer && s.field.IsNil() {
		return ""
	}
	return fmt.Sprint(reflect.Indirect(s.field).Interface())
}

// Value returns the value for JSON: nil, a bool, a number, a string, or a list or map of numbers.
func (s Setting) Value() any {
	if s.String() == "" {
		return nil
	}
	return reflect.Indirect(s.field).Interface()
}

func parse(field reflect.Value, text string) error {
	if custom, ok := field.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return custom.UnmarshalText([]byte(text))
	}
	var value any
	var err error
	wanted := "a whole number"
	switch field.Kind() {
	case reflect.Pointer:
		field.Set(reflect.New(field.Type().Elem()))
		return parse(field.Elem(), text)
	case reflect.Bool:
		value, err = strconv.ParseBool(text)
		wanted = "true or false"
	case reflect.Int, reflect.Int64:
		value, err = strconv.ParseInt(wholeNumber(text), 10, field.Type().Bits())
	case reflect.Uint64:
		value, err = strconv.ParseUint(wholeNumber(text), 10, 64)
		wanted = "a whole number from 0"
	case reflect.Float64:
		value, err = strconv.ParseFloat(text, 64)
		wanted = "a number"
	default:
		value = text
	}
	if errors.Is(err, strconv.ErrRange) {
		return fmt.Errorf("%s is too large", text)
	} else if err != nil {
		return fmt.Errorf("%q is not %s", text, wanted)
	}
	field.Set(reflect.ValueOf(value).Convert(field.Type()))
	return nil
}

// wholeNumber spells out a count such as 1e6, and leaves any other text as it is.
func wholeNumber(text string) string {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || !strings.ContainsAny(text, ".eE") {
		return text
	}
	return strconv.FormatFloat(number, 'f', -1, 64)
}
