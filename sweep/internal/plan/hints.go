package plan

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

const windowsPathHint = `write a Windows path with / or in single quotes, as in 'C:\data'`

// syntaxMistakes are the usual ways to get TOML wrong, for which the parser's own words are of little help.
var syntaxMistakes = []struct {
	pattern *regexp.Regexp
	hint    string
}{
	{regexp.MustCompile(`^[^#]*[“”‘’„]`), `use straight quotes (")`},
	{regexp.MustCompile(`^[^#]*\x{A0}`), "it has a non-breaking space; type an ordinary one"},
	{regexp.MustCompile(`^(state|propose|score|cost)\s*=[^"']*$`), `put a formula in quotes, as in score = "abs(w)"`},
	{regexp.MustCompile(`^[^#]*"[^"]*\\`), windowsPathHint},
	{regexp.MustCompile(`^[\w-]+\s*:`), "write key = value"},
	{regexp.MustCompile(`^[^#]*[=\[,]\s*(True|False|TRUE|FALSE)\b`), "write true or false in lower case"},
	{regexp.MustCompile(`^[^#]*[=\[,]\s*\.\d`), "put a 0 before the decimal point"},
	{regexp.MustCompile(`^[\w.-]+\s*=\s*[\d.]+\s*,\s*\d`), `write a decimal as 0.5, an axis as [1, 2], and a value for each layer as "1,2"`},
	{regexp.MustCompile(`^[\w-]+\s*=\s*\[?\s*([A-Za-eg-su-z/~]|f[^a]|fa[^l]|t[^r]|tr[^u])`), `put words and paths in quotes, as in mask = "subnet"`},
}

func syntaxHint(line string) string {
	for _, known := range syntaxMistakes {
		if known.pattern.MatchString(line) {
			return known.hint
		}
	}
	return ""
}

// suggestion names the known key that is nearest to a wrong one.
func suggestion(key string, known []string) string {
	key = plainKey(key)
	if meant, ok := otherNames[key]; ok && slices.Contains(known, meant) {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	nearest, least := nearestKey(key, known)
	if least > 0.5 {
		return fmt.Sprintf("the nearest is %q", nearest)
	}
	return fmt.Sprintf("did you mean %q?", nearest)
}

// plainKey spells a key as ours are spelled.
func plainKey(key string) string {
	key = strings.ToLower(strings.TrimLeft(key[:min(len(key), 100)], "-"))
	return strings.NewReplacer("_", "-", " ", "-").Replace(key)
}

// nearestKey also returns the distance, from 0 for the same key to 1 for nothing in common.
func nearestKey(key string, known []string) (nearest string, least float64) {
	for _, name := range known {
		distance := float64(levenshtein.ComputeDistance(key, name)) / float64(max(len(key), len(name)))
		if len(key) > 2 && (strings.HasPrefix(key, name) || strings.Contains(name, key)) {
			distance /= 2
		}
		if nearest == "" || distance < least {
			nearest, least = name, distance
		}
	}
	return nearest, least
}

// otherNames are what other tools call a setting.
var otherNames = map[string]string{
	"learning-rate": "lr", "epochs": "max-samples", "dataset": "data", "n": "hidden", "layers": "depth", "tasks": "sequence",
	"params": "param", "parameters": "param", "rule": "propose", "minimize": "minimise", "objective": "minimise", "search": "best",
	"standardise": "standardize", "normalize": "standardize", "normalise": "standardize", "z-score": "standardize", "zscore": "standardize",
}
