package delimited

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzList(f *testing.F) {
	f.Add("0\n1\n\n# end\n")
	f.Add(",label\r\n7,\"a, b\"\r\n8;c\r\n")
	f.Add("\xff\xfe1\x00\n\x002\x00")
	f.Add("1 0 0\n\xe9t\xe9\n−1\n")
	f.Fuzz(func(t *testing.T, text string) {
		list, previous := NewList(strings.NewReader(text)), 0
		for entry, err := list.Next(); err == nil; entry, err = list.Next() {
			if entry.Row <= previous || !utf8.ValidString(entry.Label) || strings.ContainsAny(entry.Label, "\r\n") {
				t.Fatalf("after row %d came %+v", previous, entry)
			}
			previous = entry.Row
		}
	})
}
