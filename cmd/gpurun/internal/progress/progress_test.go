//go:build unix

package progress

import (
	"bufio"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
)

// overdue returns a bar that does not wait before it appears.
func overdue(out io.Writer) *Bar {
	bar := New(out, "fetching")
	bar.began = bar.began.Add(-showAfter)
	return bar
}

func TestPipeGetsOnlyTheLines(t *testing.T) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	bar := overdue(writer)
	bar.Set(1, 2, "half")
	bar.Println("a note")
	bar.Close()
	_ = writer.Close()
	if got, _ := io.ReadAll(reader); string(got) != "a note\n" {
		t.Errorf("got %q", got)
	}
}

func TestTerminalShowsTheBarThenErasesIt(t *testing.T) {
	t.Setenv("TERM", "xterm")
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Skip("no pseudo-terminal:", err)
	}
	if err := pty.Setsize(screen, &pty.Winsize{Rows: 24, Cols: 80}); err != nil {
		t.Fatal(err)
	}
	defer time.AfterFunc(time.Minute, func() { _ = terminal.Close() }).Stop()
	lines := bufio.NewReader(screen)
	await := func(want string) {
		t.Helper()
		for line := ""; !strings.Contains(line, want); {
			if line, err = lines.ReadString('\n'); err != nil {
				t.Fatalf("%q never came: %v", want, err)
			}
		}
	}

	bar := overdue(terminal)
	bar.SetBytes(5e6, -1)
	await("fetching [------------------] 5.0 MB")
	bar.SetBytes(10e6, 10e6)
	await("10 MB of 10 MB")
	bar.SetBytes(5e6, 10e6)
	await("fetching [========>---------] 5.0 MB of 10 MB")
	bar.Println("just before the end")
	bar.Close()
	bar.Close()
	bar.Println("$")
	await("just before the end")
	rest, _ := lines.ReadString('$')
	const eraseLine = "\x1b[1A\x1b[J"
	if strings.Count(rest, "fetching") != strings.Count(rest, eraseLine) {
		t.Errorf("the bar stays on the screen: %q", rest)
	}
}

func TestDumbTerminalGetsNoBar(t *testing.T) {
	t.Setenv("TERM", "dumb")
	_, terminal, err := pty.Open()
	if err != nil {
		t.Skip("no pseudo-terminal:", err)
	}
	if New(terminal, "").Visible() {
		t.Error("the bar is visible")
	}
}
