package main

import (
	"bufio"
	"fmt"
	"os"

	"github.com/gpurun/gpurun/sweep"
)

// listRuns is --dry-run.
func listRuns(s *sweep.Sweep) error {
	entries, err := s.List(nil)
	if err != nil {
		return err
	}
	out, pending := bufio.NewWriter(os.Stdout), 0
	for _, entry := range entries {
		state := "done"
		if entry.Pending {
			state, pending = "to do", pending+1
		}
		fmt.Fprintf(out, "%s  %-5s  %s", entry.ID, state, entry.Flags)
		// As a comment, so that the flags can still be copied to a shell.
		if entry.Result != nil && entry.Result.Revision != entry.Config.Revision() {
			fmt.Fprintf(out, "  # has revision %d", entry.Result.Revision)
		}
		fmt.Fprintln(out)
	}
	if err := out.Flush(); err != nil {
		return err
	}
	printOutcome(fmt.Sprintf("%s: %d done, %d to do.", countRuns(len(entries)), len(entries)-pending, pending))
	return nil
}
