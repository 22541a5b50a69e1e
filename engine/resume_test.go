package engine_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

func TestSettingsAreComparedByEffect(t *testing.T) {
	const flags = toyFlags + "validate-every=50 alpha=2,0.5 propose=k*dw param=k=0.5 "
	path := savedAt(t, configure(t, flags), 100)
	content := must(os.ReadFile(path))
	same := configure(t, flags+"data=elsewhere threads=1 alpha=0.5,2 propose=(k)*dw hidden=100 widths=30")
	got, first, err := carryOn(t.Context(), same, path)
	if err != nil || first.Resumed != 100 {
		t.Fatalf("resumed %d samples (%v)", first.Resumed, err)
	}
	sameResult(t, trainWith(t, same), got)

	refuses := func(want, path string, config engine.Config, options ...engine.Option) {
		t.Helper()
		if _, _, err := carryOn(t.Context(), config, path, options...); !errors.Is(err, engine.ErrOtherRun) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for change, want := range map[string]string{
		"hidden=31 seed=2": "--hidden is 30, not 31", "seed=2": "--seed is 1, not 2", "param=k=1": "--param is k=0.5, not k=1",
		"max-samples=200": "--max-samples", "max-m0=1e9": "--max-m0 is 0, not 1e+09", "sequence=permuted:2": "--sequence is unset",
	} {
		refuses(want, path, configure(t, flags+change))
	}
	refuses("--data has other content", path, configure(t, flags), engine.WithData(variant(1, 60, unchanged)))
	refuses("no --curve", path, configure(t, flags), engine.WithCurve())
	refuses("revision of the model is 7", withHeader(t, content, `"revision":1`, `"revision":7`), configure(t, flags))
	refuses("--later is 3", withHeader(t, content, `"settings":{`, `"settings":{"later":"3",`), configure(t, flags))
	if !bytes.Equal(content, must(os.ReadFile(path))) {
		t.Error("the file has changed")
	}

	withFiles := func(seed string, order ...int64) engine.Config {
		return inOrder(t, startFrom(t, configure(t, toyFlags+"validate-every=1"), train(t, "max-samples=0 seed="+seed).Network), order...)
	}
	path = savedAt(t, withFiles("1", 4, 5), 1)
	if _, first, err := carryOn(t.Context(), withFiles("1", 4, 5), path); err != nil || first.Resumed != 1 {
		t.Errorf("copies of the files resumed %d samples (%v)", first.Resumed, err)
	}
	refuses("--init has other content", path, withFiles("2", 4, 5))
	refuses("--order has other content", path, withFiles("1", 4, 6))
}

// withHeader writes a copy of a checkpoint, with valid checksums, whose header has one replacement.
func withHeader(t *testing.T, content []byte, old, replacement string) string {
	t.Helper()
	source := bytes.NewReader(content)
	header := string(must(arrays.ReadExact[uint8](must(arrays.OpenArchive("", source, source.Size())), "gpurun_checkpoint")))
	if !strings.Contains(header, old) {
		t.Fatalf("there is no %s in %s", old, header)
	}
	return writeFile(t, "edited", func(w io.Writer) error {
		archive, members := zip.NewWriter(w), must(zip.NewReader(source, source.Size())).File
		err := arrays.WriteNPY(must(archive.Create(members[0].Name)), arrays.Of("", []byte(strings.Replace(header, old, replacement, 1))))
		for _, member := range members[1:] {
			err = errors.Join(err, archive.Copy(member))
		}
		return errors.Join(err, archive.Close())
	})
}

func holding(t *testing.T, content []byte) string {
	t.Helper()
	return writeFile(t, "run.ckpt", func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

func TestADamagedCheckpointIsANoteAndAFreshStart(t *testing.T) {
	config := configure(t, toyFlags+"validate-every=20 max-samples=30 sequence=permuted:2")
	data := engine.WithData(variant(1, 60, unchanged))
	content, want := must(os.ReadFile(savedAt(t, config, 50, data))), trainWith(t, config, data)
	flipped := bytes.Clone(content)
	flipped[len(content)/2] ^= 1
	for name, path := range map[string]string{
		"empty": holding(t, nil), "cut off": holding(t, content[:len(content)-1]), "flipped": holding(t, flipped), "garbage": holding(t, []byte("\x01garbage")),
		"too many samples": withHeader(t, content, `"steps":50`, `"steps":9000000000000000000`),
		"too few samples":  withHeader(t, content, `"samples":30`, `"samples":51`),
		"a later task":     withHeader(t, content, `"task":1`, `"task":2`),
		"no first weights": withHeader(t, content, `"task_start1",`, ``),
		"no weights":       withHeader(t, content, `"persistent1",`, ``),
	} {
		var notes []string
		got, first, err := carryOn(t.Context(), config, path, data, engine.WithNotes(func(note string) { notes = append(notes, note) }))
		if err != nil || first.Resumed != 0 || len(notes) != 1 || !strings.Contains(notes[0], "damaged") {
			t.Fatalf("%s: resumed %d samples, with the notes %q (%v)", name, first.Resumed, notes, err)
		}
		sameResult(t, want, got)
		if kept, _ := os.ReadFile(path + ".damaged"); (name == "garbage") != (string(kept) == "\x01garbage") {
			t.Errorf("%s: %q was kept aside", name, kept)
		}
	}
}

func TestOtherFilesAreRefusedAndLeftAlone(t *testing.T) {
	config := configure(t, toyFlags+"validate-every=50")
	content := must(os.ReadFile(savedAt(t, config, 50)))
	for want, path := range map[string]string{
		"format 2":    withHeader(t, content, `"format":1,"settings":{`, `"format":2,"settings":7,"other":{`),
		"an .npz":     startFrom(t, config, train(t, "").Network).Init,
		"an .npy":     inOrder(t, config, 1).Order,
		"a text file": holding(t, []byte("x,label\n1,2\n")),
	} {
		before := must(os.ReadFile(path))
		_, _, err := carryOn(t.Context(), config, path, stopAt(50))
		if err == nil || errors.Is(err, engine.ErrOtherRun) || !strings.Contains(err.Error(), want) || !bytes.Equal(before, must(os.ReadFile(path))) {
			t.Errorf("%s: got %v, or the file has changed", want, err)
		}
	}
}

func TestEarlierPartsCountTowardsSecondsAndAge(t *testing.T) {
	config := configure(t, toyFlags+"validate-every=50")
	path := withHeader(t, must(os.ReadFile(savedAt(t, config, 50))), `"train":`, `"train":7200,"unread":`)
	result := trainWith(t, config, engine.WithCheckpoint(path, time.Hour), stopAt(100))
	if _, first, err := carryOn(t.Context(), config, path); err != nil || first.Resumed != 100 || result.Seconds.Train <= 7200 {
		t.Errorf("trained for %g s, and then resumed %d samples (%v)", result.Seconds.Train, first.Resumed, err)
	}
}
