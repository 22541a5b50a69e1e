//go:build gpu

package cuda

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func roomOf(seats, largestTeam int) room {
	return room{seats: seats, largestTeam: largestTeam, tasks: seats * seatTasks, samples: seats * seatSamples, scores: max(leastScores, seats*seatScores)}
}

// learning is a request of which one thread block needs so many µs for a sample.
func learning(time float64, parts, samples int) *request {
	r := &request{
		effort:  effort{portions: []portion{{time, parts}}, mostOwners: parts, latency: 3, meetings: 1, fewest: 1, granule: block},
		samples: make([]int32, samples), report: newReport(2, 0), answer: make(chan error, 1),
	}
	r.task.learns = 1
	return r
}

func scoring(time float64, tiles, samples, batch, classes int) *request {
	return &request{
		effort:  effort{portions: []portion{{time, tiles}}, mostOwners: 1, fewest: 1, granule: batch},
		samples: make([]int32, samples), sampleWords: classes, answer: make(chan error, 1),
	}
}

// anyRequest ranges from far less than a launch to many, and from few scores to all that a plan allows.
func anyRequest(generator *rand.Rand) *request {
	pick := func(choices ...int) int { return choices[generator.IntN(len(choices))] }
	time, parts := float64(pick(1, 10, 300, 10_000, 1_000_000))/10, pick(1, 2, 7, 40, 256)
	if generator.IntN(3) == 0 {
		classes := pick(0, 3, 11, 1001, 100_000)
		batch := min(pick(1, 70, 1024), leastScores/max(1, classes))
		return scoring(time/10, parts, 1+generator.IntN(12*batch), batch, classes)
	}
	r := learning(time, parts, pick(1, 63, 64, 65, 200, 1000))
	r.effort.granule, r.effort.fewest, r.effort.meetings = pick(block, block, 17), min(parts, pick(1, 1, 3, 200)), pick(1, 7)
	r.report = newReport(2, pick(0, 0, 3, 10_000))
	return r
}

// checkLaunch returns an error if the kernel could not take the turns.
func checkLaunch(turns []turn, capacity room) error {
	var used room
	taken, served := map[int]bool{}, map[*request]bool{}
	for _, t := range turns {
		members := slices.Compact(slices.Sorted(slices.Values(t.seats)))
		switch {
		case served[t.request]:
			return errors.New("a request has two turns")
		case t.count <= 0 || t.count > len(t.samples):
			return fmt.Errorf("a turn has %d of %d samples", t.count, len(t.samples))
		case t.count < len(t.samples) && t.count%t.effort.granule != 0:
			return fmt.Errorf("a cut after %d samples is not on a granule of %d", t.count, t.effort.granule)
		case len(members) == 0 || len(members) != len(t.seats) || len(members) > min(capacity.largestTeam, t.effort.largestTeam()):
			return fmt.Errorf("a team has the seats %v", t.seats)
		case t.firstSample < used.samples || t.reportAt < used.scores || t.reportAt%2 != 0:
			return fmt.Errorf("a turn begins at sample %d and score %d, after %+v", t.firstSample, t.reportAt, used)
		}
		served[t.request] = true
		used.tasks, used.samples, used.scores = used.tasks+len(members), t.firstSample+t.count, t.reportAt+t.count*t.sampleWords
		if t.learns() {
			used.scores += len(t.report)
		}
		for _, seat := range members {
			taken[seat], used.seats = true, max(used.seats, seat+1)
		}
	}
	switch {
	case len(taken) != used.seats:
		return fmt.Errorf("only %d of the first %d seats have a task", len(taken), used.seats)
	case used.seats > capacity.seats || used.tasks > capacity.tasks || used.samples > capacity.samples || used.scores > capacity.scores:
		return fmt.Errorf("a launch takes %+v of %+v", used, capacity)
	}
	return nil
}

// pretendLaunch takes the cohort's queue through one launch, with no GPU.
func pretendLaunch(c *cohort, capacity room, look func(queue []*request, turns []turn)) {
	queue, turns := c.queue, arrange(c.queue, capacity)
	look(queue, turns)
	var served []*request
	for _, t := range turns {
		served, t.samples = append(served, t.request), t.samples[t.count:]
	}
	c.queue = nil
	c.settle(queue, served, nil, 0)
}

func TestGPULaunchesFitAndServeEveryRequestInTurn(t *testing.T) {
	tight := room{seats: 8, largestTeam: 8, tasks: 10, samples: 1500, scores: leastScores}
	for _, capacity := range []room{roomOf(1, 1), roomOf(8, 8), roomOf(8, 1), roomOf(168, 168), tight} {
		for seed := range 20 {
			generator := rand.New(rand.NewPCG(uint64(seed), 0))
			c := cohort{expected: map[*learner]bool{}}
			for range []int{1, 2, 5, 30, 100}[seed%5] {
				c.queue = append(c.queue, anyRequest(generator))
			}
			all, passedOver := slices.Clone(c.queue), map[*request]int{}
			for len(c.queue) > 0 {
				pretendLaunch(&c, capacity, func(queue []*request, turns []turn) {
					if err := checkLaunch(turns, capacity); err != nil {
						t.Fatalf("seed %d in %+v: %v", seed, capacity, err)
					}
					if len(turns) == 0 || turns[0].request != queue[0] {
						t.Fatalf("seed %d in %+v: the oldest request has no turn", seed, capacity)
					}
					for _, r := range queue {
						if passedOver[r]++; passedOver[r] > len(all) {
							t.Fatalf("seed %d in %+v: a request waits for more launches than there are requests", seed, capacity)
						}
					}
					for _, turn := range turns {
						delete(passedOver, turn.request)
					}
				})
			}
			if slices.ContainsFunc(all, func(r *request) bool { return len(r.answer) != 1 || len(r.samples) > 0 }) {
				t.Errorf("seed %d in %+v: a request is unanswered, or not done", seed, capacity)
			}
		}
	}
}

// Each run comes back with the same request, as in a sweep. Their times go from a small part of a turn to many.
func TestGPUMixedQueueKeepsMostSeatsBusy(t *testing.T) {
	const turnTime = longestTurn / block
	kinds := []func() *request{
		func() *request { return learning(turnTime/100, 1, 1000) },
		func() *request { return learning(turnTime/10, 8, 1000) },
		func() *request { return learning(turnTime*0.8, 32, 1000) },
		func() *request { return learning(turnTime*5, 80, 1000) },
		func() *request { return scoring(turnTime/30, 128, 4096, 1024, 10) },
	}
	for _, sweep := range []struct{ seats, runs int }{{8, 20}, {168, 60}, {168, 170}, {168, 400}} {
		capacity, c, runs := roomOf(sweep.seats, sweep.seats), cohort{expected: map[*learner]bool{}}, make([]*request, sweep.runs)
		var work, elapsed float64
		for range 30 {
			for i, r := range runs {
				if r == nil || len(r.samples) == 0 {
					runs[i] = kinds[i%len(kinds)]()
					c.queue = append(c.queue, runs[i])
				}
			}
			pretendLaunch(&c, capacity, func(_ []*request, turns []turn) {
				ends := make([]float64, capacity.seats)
				for _, turn := range turns {
					start, time := 0.0, turn.effort.time(len(turn.seats))*float64(turn.count)
					for _, seat := range turn.seats {
						start = max(start, ends[seat])
					}
					for _, seat := range turn.seats {
						ends[seat], work = start+time, work+time
					}
				}
				elapsed += slices.Max(ends)
			})
		}
		busy := work / elapsed / float64(capacity.seats)
		t.Logf("%d runs keep %d seats %.0f%% busy", sweep.runs, sweep.seats, 100*busy)
		if !(busy > 2.0/3) {
			t.Error("want more than two thirds")
		}
	}
}

func TestGPUSpareSeatsGoToARunThatCanUseThem(t *testing.T) {
	small, large := learning(1, 1, block), learning(longestTurn/block/2, 7, block)
	turns := arrange([]*request{small, large}, roomOf(8, 8))
	if len(turns) != 2 || len(turns[0].seats) != 1 || len(turns[1].seats) != 7 {
		t.Errorf("a small and a large run have the turns %+v", turns)
	}
}

// It must not wait for the GPU to fall idle, which in a sweep may take hours.
func TestGPURequestThatFitsNoLaunchFailsAlone(t *testing.T) {
	c := cohort{launcher: &launcher{capacity: roomOf(8, 8)}}
	tooLarge := scoring(1, 1, 1, 1, c.launcher.capacity.scores+1)
	served, err := c.launch([]*request{tooLarge, learning(1, 1, 1)})
	if !errors.Is(err, errNoRoom) || !slices.Equal(served, []*request{tooLarge}) {
		t.Errorf("%d requests end with %v", len(served), err)
	}
}

// The GPU is idle while the host prepares a launch, which should take little beside shortestLaunch.
func BenchmarkArrangingAFullLaunch(b *testing.B) {
	capacity := roomOf(168, 168)
	for b.Loop() {
		b.StopTimer()
		c := cohort{expected: map[*learner]bool{}}
		for range capacity.seats {
			c.queue = append(c.queue, learning(5, 1, 1000), scoring(3, 16, 1024, 1024, 10))
		}
		b.StartTimer()
		pretendLaunch(&c, capacity, func([]*request, []turn) {})
	}
}
