package engine

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/settings"
)

// byContent lists the settings that an identity has a checksum for.
var byContent = []string{"data", "init", "order"}

// identity returns what tells the job from others.
func (j job) identity() map[string]string {
	c := j.config
	c.Alpha = slices.Sorted(slices.Values(c.Alpha))
	identity := model.Identity(&c, c.Unused())
	identity["data"] = j.data.Checksum()
	if c.Init != "" {
		identity["init"] = checksum(slices.Concat(j.init.Weights, j.init.Feedback)...)
	}
	if c.Order != "" {
		identity["order"] = checksum(j.order)
	}
	return identity
}

func checksum[T float32 | int32](lists ...[]T) string {
	hash := sha256.New()
	for _, list := range lists {
		_, _ = io.WriteString(hash, fmt.Sprintln(len(list)))
		for piece := range slices.Chunk(list, 1<<14) {
			_ = binary.Write(hash, binary.LittleEndian, piece) // neither a hash nor these types can fail
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// firstDifference describes where a saved identity departs from this run's, or is empty. Files come
// first, as other settings follow from them.
func firstDifference(saved, own map[string]string) string {
	for _, name := range byContent {
		switch {
		case saved[name] == own[name]:
		case saved[name] == "":
			return "it has no --" + name
		case own[name] == "":
			return "it has an --" + name
		default:
			return "its --" + name + " has other content"
		}
	}
	var names []string
	defaults := map[string]string{}
	for _, s := range settings.Of(new(defaultConfig)) {
		names = append(names, s.Name)
		defaults[s.Name] = s.String()
	}
	// A later version may have saved settings that this one lacks.
	for _, name := range slices.AppendSeq(names, maps.Keys(saved)) {
		if saved[name] != own[name] {
			return fmt.Sprintf("its --%s is %s, not %s", name, cmp.Or(saved[name], defaults[name], "unset"), cmp.Or(own[name], defaults[name], "unset"))
		}
	}
	return ""
}
