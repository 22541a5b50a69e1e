package store

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/settings"
)

// idBytes makes a collision among a million runs less likely than 1 in 10¹⁷.
const idBytes = 12

// Checksums stand for the files that a run reads. Those of Init and Order are empty without them.
type Checksums struct {
	Data, Init, Order string
}

// The defaults, and each as text, are worked out once: a large folder needs them very often.
var (
	defaults     = engine.DefaultConfig()
	defaultTexts = func() map[string]string {
		texts := map[string]string{}
		for _, s := range settings.Of(&defaults) {
			texts[s.Name] = s.String()
		}
		return texts
	}()
)

// Group identifies resolved settings but for the seed. Stored results depend on every detail here.
func Group(c engine.Config, sums Checksums) string {
	lines := []string{"data-checksum=" + sums.Data, "init-checksum=" + sums.Init, "order-checksum=" + sums.Order}
	c.Alpha = slices.Sorted(slices.Values(c.Alpha))
	for name, text := range model.Identity(&c, c.Unused()) {
		if name != "seed" {
			lines = append(lines, name+"="+text)
		}
	}
	slices.Sort(lines)
	return digest(strings.Join(lines, "\n"))
}

// ID identifies a run.
func ID(group string, seed uint64) string { return digest(fmt.Sprintf("%s\nseed=%d", group, seed)) }

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:idBytes])
}

func isID(text string) bool {
	return len(text) == 2*idBytes && strings.Trim(text, "0123456789abcdef") == ""
}
