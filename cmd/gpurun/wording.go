package main

import (
	"fmt"
	"time"

	"github.com/dustin/go-humanize/english"
)

func countRuns(count int) string {
	return fmt.Sprint(count, " ", english.PluralWord(count, "run", ""))
}

func roughDuration(d time.Duration) string {
	switch {
	case d < 10*time.Second:
		return fmt.Sprintf("%.1f s", d.Seconds())
	case d < 100*time.Second:
		return fmt.Sprintf("%.0f s", d.Seconds())
	case d < 100*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}
