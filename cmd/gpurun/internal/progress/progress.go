// Package progress draws a progress bar on a terminal, and nothing in a pipe or a log. If the
// command has a listener, the bar is sent to that as events.
package progress

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/events"
)

const (
	// showAfter spares a task that ends at once a flash of the bar.
	showAfter = 150 * time.Millisecond
	refresh   = 100 * time.Millisecond
	// steps is the bar's resolution. It stops one short, since mpb ends a bar that is full.
	steps    = 10000
	barWidth = 20
	// home undoes the shift of the cursor by what the terminal echoes, such as ^C.
	home = "\r"
)

// Bar is one line that shows how far a task is. Any goroutine may call its methods.
type Bar struct {
	out     io.Writer
	label   string
	visible bool
	began   time.Time
	detail  atomic.Value

	mutex   sync.Mutex
	display *mpb.Progress
	line    *mpb.Bar
	// sent is when the last event went out.
	sent time.Time
}

// New returns a bar that appears on out once it is Set, if out is a terminal.
func New(out io.Writer, label string) *Bar {
	file, isFile := out.(*os.File)
	visible := isFile && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
	if events.On() {
		visible = events.WantsProgress()
	}
	return &Bar{out: out, label: label, visible: visible, began: time.Now()}
}

// Visible reports whether the bar is drawn at all.
func (b *Bar) Visible() bool { return b.visible }

// Set fills done of total, and shows detail after the bar. It is cheap enough to call often.
func (b *Bar) Set(done, total int64, detail string) {
	if !b.visible || time.Since(b.began) < showAfter {
		return
	}
	b.detail.Store(detail)
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if events.On() {
		if time.Since(b.sent) >= refresh {
			b.sent = time.Now()
			events.Send(events.Event{Kind: events.Progress, Text: detail, Label: b.label, Share: share(done, total)})
		}
		return
	}
	if b.display == nil {
		b.display = mpb.New(mpb.WithOutput(b.out), mpb.WithRefreshRate(refresh))
		b.line = b.display.AddBar(steps, mpb.BarWidth(barWidth),
			mpb.PrependDecorators(decor.Name(home+b.label)),
			mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return fmt.Sprint(b.detail.Load()) })))
	}
	if total > 0 {
		b.line.SetCurrent(min(steps-1, int64(steps*share(done, total))))
	}
}

func share(done, total int64) float64 {
	if total < 1 {
		return 0
	}
	return min(1, max(0, float64(done)/float64(total)))
}

// SetShare is Set for a share from 0 to 1.
func (b *Bar) SetShare(share float64, detail string) { b.Set(int64(share*steps), steps, detail) }

// SetBytes is Set for a download. A total below 1 is unknown.
func (b *Bar) SetBytes(done, total int64) {
	detail := humanize.Bytes(uint64(max(0, done)))
	if total > 0 {
		detail += " of " + humanize.Bytes(uint64(total))
	}
	b.Set(done, total, detail)
}

// Println prints a line that stays: above the bar on a terminal, and plainly elsewhere.
func (b *Bar) Println(line string) {
	if events.Send(events.Event{Kind: events.Note, Text: line}) {
		return
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.display != nil {
		if _, err := fmt.Fprintln(b.display, home+line); err == nil {
			return
		}
	}
	fmt.Fprintln(b.out, line)
}

// Close erases the bar. Println still works, and another Set draws the bar again.
func (b *Bar) Close() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.display != nil {
		b.line.Abort(true)
		b.display.Wait()
		b.display, b.line = nil, nil
		fmt.Fprint(b.out, home)
	}
}
