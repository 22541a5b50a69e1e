package main

import (
	"context"
	"os"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/doctor"
)

func init() {
	register("doctor", "Check and time this machine's CPU and GPUs, for a bug report.", &doctorCommand{})
}

type doctorCommand struct {
	Quick bool `help:"Check only the main rules, and time only small networks."`
}

func (c *doctorCommand) Run(ctx context.Context) error {
	return doctor.Examine(ctx, os.Stdout, c.Quick)
}
