package progress

import (
	"testing"
	"time"
)

func TestRateFollowsAChangeOfPace(t *testing.T) {
	var rate Rate
	// A minute of setting up, then 100 a second, then 10 a second.
	for _, c := range []struct {
		second, count int64
		want          float64
	}{{60, 100, 0}, {61, 200, 100}, {62, 300, 100}, {63, 310, 70}, {64, 320, 10}, {94, 620, 10}} {
		if got := rate.Update(c.count, time.Duration(c.second)*time.Second); got != c.want {
			t.Errorf("after %d s the rate is %g, want %g", c.second, got, c.want)
		}
	}
}
