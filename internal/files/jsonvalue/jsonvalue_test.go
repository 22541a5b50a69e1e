package jsonvalue

import (
	"encoding/json"
	"math"
	"testing"
)

func TestObject(t *testing.T) {
	type Part struct {
		Sum float64 `json:"sum"`
	}
	type whole struct {
		Part
		Inner Part               `json:"inner"`
		Map   map[string]float64 `json:"map"`
	}
	var o Object
	o.Add("z", int64(1<<53+1))
	o.Add(`a"b`, "line\n")
	o.Add("nan", math.NaN())
	o.Add("nothing", nil)
	o.Add("empty", map[string]float64{})
	o.Add("whole", whole{Part{math.Inf(1)}, Part{0.5}, map[string]float64{"2": math.Inf(-1), "1": 1}})
	o.Add("parts", []Part{{1}, {math.NaN()}})
	o.Add("none", []Part(nil))
	const want = `{"z":9007199254740993,"a\"b":"line\n","nan":null,"nothing":null,"empty":{},` +
		`"whole":{"sum":null,"inner":{"sum":0.5},"map":{"1":1,"2":null}},"parts":[{"sum":1},{"sum":null}],"none":null}`
	if got, err := json.Marshal(o); err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestValueWithoutJSONIsAnError(t *testing.T) {
	var o Object
	o.Add("channel", make(chan int))
	if got, err := json.Marshal(o); err == nil {
		t.Errorf("got %s", got)
	}
}
