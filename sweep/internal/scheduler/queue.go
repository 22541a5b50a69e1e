package scheduler

import (
	"cmp"
	"slices"

	"github.com/gpurun/gpurun/internal/device/cost"
)

// queue holds the runs that wait for a device, in a lane for each kind of rule. A device may be good at
// one kind and poor at another, and finds what suits it among the lanes' ends, however long they are.
type queue struct {
	lanes [cost.Kinds]lane
	// count is the runs in all lanes, and seats what they would keep busy on a GPU.
	count, seats int
}

type lane struct {
	// tasks is in the order of their ranks, which is about the longest first.
	tasks []*task
	// work is the guess at their time on one core.
	work float64
}

func byRank(a, b *task) int { return cmp.Compare(a.rank, b.rank) }

func (q *queue) add(t *task) {
	l := &q.lanes[t.guess.Kind]
	at, _ := slices.BinarySearchFunc(l.tasks, t, byRank)
	l.tasks, l.work = slices.Insert(l.tasks, at, t), l.work+t.coreTime()
	q.count, q.seats = q.count+1, q.seats+t.guess.Seats
}

// remove takes out a run that is at an end of its lane.
func (q *queue) remove(t *task) {
	l := &q.lanes[t.guess.Kind]
	if l.tasks[0] == t {
		l.tasks = l.tasks[1:]
	} else {
		l.tasks = l.tasks[:len(l.tasks)-1]
	}
	// Beside a run that is practically endless, the others' work is lost in the rounding of the sum.
	if l.work -= t.coreTime(); l.work < t.coreTime()/1e6 {
		l.work = 0
		for _, rest := range l.tasks {
			l.work += rest.coreTime()
		}
	}
	q.count, q.seats = q.count-1, q.seats-t.guess.Seats
}

// ends returns the longest run of each lane, longest first, and the shortest of each, shortest first.
func (q *queue) ends() (longest, shortest []*task) {
	for _, l := range q.lanes {
		if len(l.tasks) > 0 {
			longest, shortest = append(longest, l.tasks[0]), append(shortest, l.tasks[len(l.tasks)-1])
		}
	}
	slices.SortFunc(longest, byRank)
	slices.SortFunc(shortest, func(a, b *task) int { return byRank(b, a) })
	return longest, shortest
}
