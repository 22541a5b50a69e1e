// Package plan reads the TOML file of a sweep, checks it, and lists its combinations.
package plan

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/gpurun/gpurun/engine"
)

const (
	// MaxRuns is the most runs that a plan may ask for, equal ones included.
	MaxRuns = 1_000_000
	// maxBytes stops a data file, given by mistake, from being read whole.
	maxBytes = 64 << 20
)

// Source is all that a plan is made from.
type Source struct {
	// Name stands for the plan in messages: its file, if it has one.
	Name string `json:"name"`
	// Folder is where relative paths start. Empty is the working folder.
	Folder string `json:"folder"`
	Text   string `json:"text"`
}

// Plan is a checked sweep.
type Plan struct {
	Source
	// Cells lists the combinations of all grids, in the order written. Some may be equal.
	Cells    []Cell
	Searches []Search
	// Device and Threads are those of [base], or empty and 0.
	Device  string
	Threads int
	// Warnings name the keys that have no effect in any cell.
	Warnings []string
}

// Cell is one combination of settings, to be run with each of its seeds.
type Cell struct {
	// Config has its paths as written, and the default for every setting without effect.
	Config engine.Config
	Seeds  []uint64
	// DataChecksum, unless empty, is what the data's checksum must be.
	DataChecksum string
	// ResultPaths, unless 0, is the paths that a result's config gave beside its mask-fraction.
	// It holds if the fractions are its optimum, which only the data can tell.
	ResultPaths float64
	// KeepsCurve is the key curve.
	KeepsCurve bool
	// IsSearched is set if the cell is in one of the plan's Searches. Remoteness then grows with its
	// distance from the middle of the axes that are searched.
	IsSearched bool
	Remoteness int
	grid       *grid
}

// Error is a mistake in a plan.
type Error struct {
	File string
	// Line is 0 if no one line is at fault.
	Line    int
	Problem string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Problem
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Problem)
}

// mistake returns an [Error] whose file [Parse] fills in.
func mistake(line int, format string, args ...any) error {
	return &Error{Line: line, Problem: fmt.Sprintf(format, args...)}
}

// Read parses a file, whose relative paths start from its own folder.
func Read(path string) (*Plan, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the plan: %w", err)
	}
	defer file.Close() //nolint:errcheck // only read
	content, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	if err != nil {
		return nil, fmt.Errorf("cannot read the plan: %w", err)
	}
	if len(content) > maxBytes {
		return nil, &Error{File: path, Problem: "is too large to be a plan"}
	}
	source := Source{Name: path, Text: string(content)}
	// A pipe, such as /dev/stdin, has no folder of its own.
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		source.Folder = filepath.Dir(path)
	}
	return Parse(source)
}

// Parse checks the keys and their values; resolving a cell checks how they go together.
// Its error is an [*Error].
func Parse(source Source) (*Plan, error) {
	p := &Plan{Source: source}
	if err := p.parse(); err != nil {
		if located, ok := errors.AsType[*Error](err); ok {
			located.File = p.Name
		}
		return nil, err
	}
	return p, nil
}

func (p *Plan) parse() error {
	var err error
	if p.Text, err = plainText(p.Text); err != nil {
		return err
	}
	document, err := parseDocument(p.Text)
	if err != nil {
		return err
	}
	grids, err := p.readGrids(document)
	if err != nil {
		return err
	}
	if err := cmp.Or(checkSize(grids), checkSearches(grids)); err != nil {
		return err
	}
	return p.expand(grids)
}

// AtLine ties an error to the line that gave the cell its setting: the setting that the error
// names, or else the first of keys that the plan gives.
func (p *Plan) AtLine(cell Cell, err error, keys ...string) error {
	problem := err.Error()
	if failure, ok := errors.AsType[*engine.SettingError](err); ok {
		keys, problem = []string{failure.Setting}, problemOf(failure)
	} else if flag, _, ok := strings.Cut(problem, ": "); ok && strings.HasPrefix(flag, "--") {
		keys, problem = []string{flag[2:]}, problem[2:]
	}
	line := 0
	for _, key := range keys {
		if given := cell.grid.axis(key); given != nil {
			line = cmp.Or(line, given.line)
		}
	}
	return &Error{File: p.Name, Line: cmp.Or(line, cell.grid.line), Problem: problem}
}

// problemOf words a setting's problem for a plan, where names have no dashes in front.
// Its later lines show a formula, and stay as they are.
func problemOf(failure *engine.SettingError) string {
	words, _, _ := strings.Cut(failure.Problem, "\n")
	inPlan := withoutDashes(paramFlag.ReplaceAllString(words, "param.$1 = "))
	return failure.Setting + " " + inPlan + failure.Problem[len(words):]
}

var paramFlag = regexp.MustCompile(`--param (\w+)=`)

func withoutDashes(text string) string { return strings.ReplaceAll(text, " --", " ") }
