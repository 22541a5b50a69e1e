package scheduler

import "time"

// Progress is the state of a sweep under way.
type Progress struct {
	Outcome
	Running int
	// Share is the part of this process's work that is done, from 0 to 1, by a guess at each
	// run's length. Left is the time that the rest will take, or 0 while that is unknown.
	Share float64
	Left  time.Duration
}

func (p *pool) progress() Progress {
	var underWay float64
	for t := range p.open {
		underWay += t.guess.Work * t.share()
	}
	share, left := p.workMeter.read(underWay, time.Now())
	return Progress{Outcome: p.outcome, Running: len(p.open), Share: share, Left: left}
}

// share guesses how much of the run is done.
func (t *task) share() float64 {
	const nearlyAll = 0.95
	var learned int64
	for _, a := range t.attempts {
		learned = max(learned, a.learned.Load())
	}
	return min(nearlyAll, float64(learned)/float64(max(1, t.guess.Samples)))
}

// workMeter scales the guessed cost of the runs by how long those so far really took.
type workMeter struct {
	began       time.Time
	done, total float64
}

func (m workMeter) read(underWay float64, now time.Time) (share float64, left time.Duration) {
	if m.total > 0 {
		share = min(1, (m.done+underWay)/m.total)
	}
	const year = 365 * 24 * time.Hour
	if elapsed := now.Sub(m.began); elapsed >= time.Second && share > 0 {
		left = time.Duration(min(float64(elapsed)*(1-share)/share, float64(year)))
	}
	return share, left
}
