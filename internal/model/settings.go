package model

import (
	"reflect"
	"strings"

	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/internal/settings"
)

// FromSettings describes the run of a resolved engine.Config, which config points to.
// The sizes are those of [Plain].
func FromSettings(config any, sizes ...int) Network {
	values := map[string]reflect.Value{}
	for _, s := range settings.Of(config) {
		values[s.Name] = reflect.ValueOf(s.Value())
	}
	fill := func(part any, isOutput bool) {
		for _, f := range fieldsOf(part) {
			if f.value.Type() == reflect.TypeFor[*formula.Expression]() {
				f.value.Set(reflect.ValueOf(bindSetting(f.setting, values)))
			} else {
				f.set(values[f.setting], isOutput)
			}
		}
	}
	n := Plain(sizes...)
	plainOutput := *n.Output()
	fill(&n, false)
	for i := range n.Layers {
		fill(&n.Layers[i], i == len(n.Layers)-1)
	}
	// The output layer is linear, and all its proposals count.
	output := n.Output()
	output.Activation, output.Leak, output.Select = plainOutput.Activation, plainOutput.Leak, plainOutput.Select
	return n
}

// field is one value in the description of a network.
type field struct {
	value reflect.Value
	// setting is the name in the tag, or the field's own if it has none.
	setting     string
	isParameter bool
}

// fieldsOf lists the fields of the struct that part points to, and those of the structs in it.
// It leaves out the layers of a network.
func fieldsOf(part any) (fields []field) {
	for description, value := range reflect.ValueOf(part).Elem().Fields() {
		setting, option, _ := strings.Cut(description.Tag.Get("setting"), ",")
		switch {
		case setting != "":
			fields = append(fields, field{value, setting, option == "parameter"})
		case value.Kind() == reflect.Struct:
			fields = append(fields, fieldsOf(value.Addr().Interface())...)
		case description.Type != reflect.TypeFor[[]Layer]():
			fields = append(fields, field{value: value, setting: description.Name})
		}
	}
	return fields
}

// set copies in a setting's value, if it has one. Where the setting has two numbers and the
// field one, the first is for the hidden layers and the second for the output layer.
func (f field) set(value reflect.Value, isOutput bool) {
	if !value.IsValid() {
		return
	}
	if isList := value.Kind() == reflect.Array || value.Kind() == reflect.Slice; isList && f.value.Kind() != reflect.Slice {
		if isOutput {
			value = value.Index(1)
		} else {
			value = value.Index(0)
		}
	}
	f.value.Set(value.Convert(f.value.Type()))
}
