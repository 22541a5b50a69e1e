// Package jsonvalue writes JSON objects whose keys keep their order and whose numbers may be
// NaN or infinite, which encoding/json refuses.
package jsonvalue

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"reflect"
	"slices"
)

type member struct {
	key   string
	value any
}

// Object is a JSON object under construction.
type Object []member

// Add appends a member. A float64 that is not finite becomes null, also behind a pointer, or inside a
// slice, a map[string]float64 or a struct with json tags.
func (o *Object) Add(key string, value any) { *o = append(*o, member{key, finite(value)}) }

// finite returns a value that encoding/json accepts.
func finite(value any) any {
	var inner Object
	switch v := value.(type) {
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return nil
		}
	case *float64:
		if v != nil {
			return finite(*v)
		}
	case map[string]float64:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			inner.Add(name, v[name])
		}
		return inner
	case json.Marshaler:
		return value
	}
	switch parts := reflect.ValueOf(value); {
	case parts.Kind() == reflect.Struct:
		inner.addFields(parts)
		return inner
	case parts.Kind() == reflect.Slice && !parts.IsNil():
		list := make([]any, parts.Len())
		for i := range list {
			list[i] = finite(parts.Index(i).Interface())
		}
		return list
	}
	return value
}

func (o *Object) addFields(fields reflect.Value) {
	for field, value := range fields.Fields() {
		if field.Anonymous {
			o.addFields(value)
		} else {
			o.Add(field.Tag.Get("json"), value.Interface())
		}
	}
}

// MarshalJSON writes the members in the order that they were added.
func (o Object) MarshalJSON() ([]byte, error) {
	text := []byte{'{'}
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	// The < and > of a formula stay readable.
	encoder.SetEscapeHTML(false)
	for i, m := range o {
		encoded.Reset()
		if err := encoder.Encode(map[string]any{m.key: m.value}); err != nil {
			return nil, err
		}
		pair := bytes.TrimSpace(encoded.Bytes())
		if i > 0 {
			text = append(text, ',')
		}
		text = append(text, pair[1:len(pair)-1]...)
	}
	return append(text, '}'), nil
}
