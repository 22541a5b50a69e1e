package figures

import (
	"slices"
	"strings"
	"testing"
)

func TestEveryTextReportsTheCharactersThatItsFormatLoses(t *testing.T) {
	figure := Figure{Title: "一 é ≥ 10⁻⁴", Note: "二 α", Panels: []Panel{{
		Title: "三", X: Axis{Label: "四", Categories: []string{"五", "一"}}, Y: Axis{Label: "六"},
		Series: []Series{{Name: "七", Style: Dots, Points: []Point{At(0, -1), At(1, 2)}}},
	}}}
	for format, want := range map[string]string{"png": "一七三二五六四", "pdf": "α一七三二五六四", "svg": "", "csv": ""} {
		content, lost, err := figure.Render(format)
		if slices.Sort(lost); err != nil || string(lost) != want {
			t.Errorf("%s lost %q, want %q: %v", format, string(lost), want, err)
		}
		if warning := lost.Warning("x", "y"); strings.Contains(warning, "SVG") != (want != "") {
			t.Errorf("%s: the warning is %q", format, warning)
		}
		for _, r := range "α一七三二五六四" {
			if format == "svg" && !strings.ContainsRune(string(content), r) {
				t.Errorf("the SVG lacks %c", r)
			}
		}
	}
}
