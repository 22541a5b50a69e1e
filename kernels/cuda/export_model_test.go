//go:build gpu

package cuda

import "github.com/gpurun/gpurun/internal/model"

// SeatTimes are the estimated µs for one sample, summed over the seats of a team.
type SeatTimes struct {
	Learning, Scoring, ScoringFrozen float64
	// Team is the seats that learn.
	Team int
}

// TimesOnAFullGPU is for a GPU with so many seats.
func TimesOnAFullGPU(problem model.Problem, seats int) SeatTimes {
	p := newPlan(problem)
	seatTime := func(e effort) float64 { return e.time(e.leanTeam(seats)) * float64(e.leanTeam(seats)) }
	times := SeatTimes{Learning: seatTime(p.learning()), Scoring: seatTime(p.scoring(0, p.scoredUnits())), Team: p.learning().leanTeam(seats)}
	if p.keepsFrozenScores() {
		times.ScoringFrozen = seatTime(p.scoring(p.first().live, p.first().Units))
	}
	return times
}
