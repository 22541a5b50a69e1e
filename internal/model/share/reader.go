package share

// Job is a sample whose vector is to be computed.
type Job struct {
	Sample int32
	// Vector is its place in the table. If it is nil, the result is for the caller alone, whose
	// sample number Position it is.
	Vector   []float32
	Position int
}

// Reader is one run's access to a table. It is not safe for concurrent use.
type Reader struct {
	table   *Table
	compute func([]Job)
	jobs    []Job
	vectors [][]float32
	// pending lists the positions of the samples that have neither a vector nor a job without one.
	pending []int
}

// Reader returns a reader for up to batch samples at a time, which gives compute as many jobs at most.
func (t *Table) Reader(batch int, compute func([]Job)) *Reader {
	return &Reader{table: t, compute: compute, jobs: make([]Job, 0, batch), vectors: make([][]float32, batch), pending: make([]int, 0, batch)}
}

// Fetch returns the vector of each sample, or nil where compute has had a job without one.
// Upcoming samples fill up the jobs, as a pass over the weights serves a whole batch best.
func (r *Reader) Fetch(samples, upcoming []int32) [][]float32 {
	r.pending = r.pending[:0]
	for position := range samples {
		r.pending = append(r.pending, position)
	}
	for len(r.pending) > 0 {
		if r.findJobs(samples, upcoming); len(r.jobs) > 0 {
			r.doJobs()
		}
	}
	return r.vectors[:len(samples)]
}

// findJobs returns once there are jobs, or nothing is pending.
func (r *Reader) findJobs(samples, upcoming []int32) {
	t := r.table
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for r.jobs = r.jobs[:0]; ; t.settled.Wait() {
		if r.lookUp(samples); len(r.pending) == 0 {
			return
		}
		if r.claimEarly(upcoming); len(r.jobs) > 0 {
			return
		}
	}
}

// lookUp takes the pending samples' vectors, or makes jobs of them, unless they are claimed.
func (r *Reader) lookUp(samples []int32) {
	t, left := r.table, r.pending[:0]
	for _, position := range r.pending {
		e, job := &t.entries[samples[position]], Job{Sample: samples[position], Position: position}
		switch {
		case e.state == ready:
			r.vectors[position] = t.vector(e)
		case e.state == claimed:
		case e.state == absent && t.onSecondUse:
			e.state, r.vectors[position], r.jobs = usedOnce, nil, append(r.jobs, job)
		default:
			job.Vector = t.claim(e)
			r.vectors[position], r.jobs = nil, append(r.jobs, job)
		}
		if e.state == claimed {
			left = append(left, position)
		}
	}
	r.pending = left
}

// claimEarly fills up the jobs with samples that will be needed later.
func (r *Reader) claimEarly(upcoming []int32) {
	t := r.table
	for !t.onSecondUse && len(r.jobs) < cap(r.jobs) && t.slots < t.capacity {
		var sample int32
		switch {
		case len(upcoming) > 0:
			sample, upcoming = upcoming[0], upcoming[1:]
		case t.needsAll && int(t.next) < len(t.entries):
			sample = t.next
			t.next++
		default:
			return
		}
		if e := &t.entries[sample]; e.state == absent {
			r.jobs = append(r.jobs, Job{Sample: sample, Vector: t.claim(e)})
		}
	}
}

func (r *Reader) doJobs() {
	// After a panic, whoever needs these samples next computes them.
	outcome := absent
	defer func() { r.table.settle(r.jobs, outcome) }()
	r.compute(r.jobs)
	outcome = ready
}
