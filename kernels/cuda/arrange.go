//go:build gpu

package cuda

import (
	"cmp"
	"slices"
)

// longestLaunch is in µs, by the estimates of effort.go. It keeps Ctrl-C prompt and a display's
// watchdog quiet, on a GPU ten times slower too.
const longestLaunch = 40e3

// room is what one launch can hold.
type room struct {
	// seats is the thread blocks, of which largestTeam may wait for one another.
	seats, largestTeam int
	// tasks counts a turn once for each member of its team, and scores is in 32-bit words.
	tasks, samples, scores int
}

// turn is a request's part in one launch.
type turn struct {
	*request
	// seats has the thread block of each member.
	seats []int
	count int
	// firstSample and reportAt are its places in the launch's samples and scores.
	firstSample, reportAt int
}

// arrange fills a launch from the queue, oldest first, so that all seats are busy for about as long.
// A request may get a turn for only some of its samples, or none.
//
// Each seat takes its turns in the order of the result, so no two teams wait for each other.
func arrange(queue []*request, capacity room) (turns []turn) {
	teams := chooseTeams(queue, capacity)
	horizon := launchLength(queue, teams, capacity.seats)
	busy, idlest := make([]float64, capacity.seats), make([]int, capacity.seats)
	for seat := range idlest {
		idlest[seat] = seat
	}
	var used room
	for i, r := range queue {
		members, each := teams[i], r.effort.time(teams[i])
		start := busy[idlest[members-1]]
		count := min(len(r.samples), capacity.samples-used.samples, int((horizon-start)/each+0.5))
		if count = min(count, r.samplesWithin(capacity.scores-used.scores)); count < len(r.samples) {
			count -= count % r.effort.granule
		}
		if count <= 0 || used.tasks+members > capacity.tasks {
			continue
		}
		t := turn{r, slices.Clone(idlest[:members]), count, used.samples, used.scores}
		turns = append(turns, t)
		used.tasks, used.samples, used.scores = used.tasks+members, used.samples+count, used.scores+r.reportWords(count)
		end := start + each*float64(count)
		for _, seat := range t.seats {
			busy[seat] = end
		}
		// The team's seats move back among the others, which are still in order.
		sooner, _ := slices.BinarySearchFunc(idlest[members:], end, func(seat int, end float64) int { return cmp.Compare(busy[seat], end) })
		copy(idlest, idlest[members:members+sooner])
		copy(idlest[sooner:], t.seats)
	}
	return turns
}

// chooseTeams gives each request a lean team, and any seats that are left to those that would end last.
func chooseTeams(queue []*request, capacity room) []int {
	teams, spare := make([]int, len(queue)), capacity.seats
	var growing []int
	for i, r := range queue {
		teams[i] = r.effort.leanTeam(capacity.largestTeam)
		spare -= teams[i]
		growing = append(growing, i)
	}
	duration := func(i int) float64 { return queue[i].effort.time(teams[i]) * float64(len(queue[i].samples)) }
	for tuning.grows && spare > 0 && len(growing) > 0 {
		last := slices.MaxFunc(growing, func(a, b int) int { return cmp.Compare(duration(a), duration(b)) })
		if larger := fasterTeam(queue[last].effort, teams[last], min(capacity.largestTeam, teams[last]+spare)); larger > teams[last] {
			spare, teams[last] = spare-(larger-teams[last]), larger
		} else {
			growing = slices.DeleteFunc(growing, func(i int) bool { return i == last })
		}
	}
	return teams
}

// fasterTeam returns the next size of team that is faster, or the given one if there is none within the limit.
func fasterTeam(e effort, members, limit int) int {
	for larger := members + 1; larger <= min(limit, e.largestTeam()); larger++ {
		if e.time(larger) < e.time(members) {
			return larger
		}
	}
	return members
}

// launchLength is the time that the queue would take if it were spread evenly. It is enough for any
// request to make some progress, and a run that is alone need not stop for others.
func launchLength(queue []*request, teams []int, seats int) float64 {
	var total, least float64
	for i, r := range queue {
		each := r.effort.time(teams[i])
		total += each * float64(len(r.samples)*teams[i])
		least = max(least, each*float64(min(len(r.samples), r.effort.granule)))
	}
	if len(queue) == 1 {
		seats = teams[0]
	}
	return max(least, min(longestLaunch, max(tuning.shortestLaunch, total/float64(seats))))
}
