package progress

import "time"

// rateWindow is long enough to steady the figure, and short enough to show a change of pace.
const rateWindow = 2 * time.Second

// Rate measures how fast a count has grown in the last few seconds. The zero value is ready.
type Rate struct {
	started bool
	// The rate is measured from older, which newer replaces once it is a window old.
	older, newer reading
}

type reading struct {
	count   int64
	elapsed time.Duration
}

// Update takes the count after some time, and returns its growth in a second. The first call
// returns 0, since the time before it includes setting up.
func (r *Rate) Update(count int64, elapsed time.Duration) float64 {
	now := reading{count, elapsed}
	if !r.started {
		r.started, r.older, r.newer = true, now, now
	}
	if elapsed-r.newer.elapsed >= rateWindow {
		r.older, r.newer = r.newer, now
	}
	if elapsed == r.older.elapsed {
		return 0
	}
	return float64(count-r.older.count) / (elapsed - r.older.elapsed).Seconds()
}
