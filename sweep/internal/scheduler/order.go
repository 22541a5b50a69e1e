package scheduler

import (
	"cmp"
	"slices"
)

// This file says in which order runs start, and how they are divided among shards.
//
// The longest go first. But a search can stop no run before it has a leader, so its middle goes ahead of
// the rest. That follows from the inside out, with the seeds of a candidate together.

// follows returns the want by which a run waits for the middle of a search, or nil.
func (r *Run) follows() *want {
	var nearest *want
	for i, w := range r.wants {
		if w.contest == nil || w.remoteness == w.contest.leastRemote {
			return nil
		}
		if nearest == nil || w.remoteness < nearest.remoteness {
			nearest = &r.wants[i]
		}
	}
	return nearest
}

// inOrder returns the runs that go ahead, and those that follow.
func inOrder(runs []*Run) (ahead, following []*Run) {
	for _, run := range runs {
		if run.follows() == nil {
			ahead = append(ahead, run)
		} else {
			following = append(following, run)
		}
	}
	slices.SortFunc(ahead, func(a, b *Run) int {
		return cmp.Or(cmp.Compare(b.guess.Work, a.guess.Work), cmp.Compare(a.seed, b.seed), cmp.Compare(a.ID, b.ID))
	})
	slices.SortFunc(following, func(a, b *Run) int {
		x, y := a.follows(), b.follows()
		return cmp.Or(cmp.Compare(y.contest.work, x.contest.work), cmp.Compare(x.remoteness, y.remoteness), cmp.Compare(a.id, b.id), cmp.Compare(a.seed, b.seed))
	})
	return ahead, following
}

// Divide splits runs into parts of about equal work, in the same way on every machine. The seeds of
// a search's candidate stay together, as each may have to go on for the sake of another.
func Divide(runs []*Run, parts int) [][]*Run {
	var units [][]*Run
	unitOf := map[string]int{}
	ahead, following := inOrder(runs)
	for _, run := range slices.Concat(ahead, following) {
		if unit, ok := unitOf[run.id]; ok && run.isSearched() {
			units[unit] = append(units[unit], run)
			continue
		}
		if units = append(units, []*Run{run}); run.isSearched() {
			unitOf[run.id] = len(units) - 1
		}
	}
	shares := make([][]*Run, min(parts, len(units)))
	for i, unit := range units {
		// Every other round goes backwards, so that the first part does not get the longest run of every round.
		share := i % len(shares)
		if i/len(shares)%2 == 1 {
			share = len(shares) - 1 - share
		}
		shares[share] = append(shares[share], unit...)
	}
	return shares
}

// Shard returns one of the parts of [Divide], counted from 1.
func Shard(runs []*Run, part, parts int) []*Run {
	if shares := Divide(runs, parts); part <= len(shares) {
		return shares[part-1]
	}
	return nil
}

// rankTasks returns a task for each run, in the order in which they should start. Those that have
// a checkpoint come first, so that checkpoints do not pile up over many interruptions.
func (p *pool) rankTasks(runs []*Run) (ranked []*task) {
	ahead, following := inOrder(runs)
	for _, run := range slices.Concat(ahead, following) {
		ranked = append(ranked, &task{Run: run})
	}
	if p.cpu != nil {
		formFamilies(ranked)
		cores := cmp.Or(p.Jobs, p.CPUs)
		ranked = slices.Concat(keepFamiliesTogether(ranked[:len(ahead)], cores), keepFamiliesTogether(ranked[len(ahead):], cores))
	}
	var resumed, fresh []*task
	saved := p.store.Checkpoints()
	for _, t := range ranked {
		if _, isSaved := saved[t.ID]; isSaved {
			resumed = append(resumed, t)
		} else {
			fresh = append(fresh, t)
		}
	}
	return append(resumed, fresh...)
}
