package engine

import (
	"errors"
	"time"
)

var (
	// ErrOtherRun is matched by the error for a checkpoint of other settings, data or revision.
	ErrOtherRun = errors.New("the checkpoint is of another run")
	// ErrAbandoned, as the cause of a context's end, keeps a run from saving its checkpoint.
	ErrAbandoned = errors.New("the run was abandoned")
)

// WithCheckpoint makes a run go on from the file at path, if it is there. On the device that saved
// the file, the result has the bits of an unbroken run, but for its Seconds, which add up.
//
// The run saves the file at intervals, when its context ends, unless the cause is [ErrAbandoned], and
// when [WithStop] ends it. It saves nothing until it has lasted for after, counting the time before
// it was resumed. Train never removes the file: do that once the result is stored.
//
// The file of another run gives an error that matches [ErrOtherRun]. A damaged file is reported
// through [WithNotes], as is a save that fails, and neither ends the run.
func WithCheckpoint(path string, after time.Duration) Option {
	return func(o *options) { o.checkpoint, o.saveAfter = path, after }
}
