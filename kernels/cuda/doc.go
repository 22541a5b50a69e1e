// Package cuda trains networks on an NVIDIA GPU. It is empty without the gpu build tag.
//
// One network that learns a sample at a time cannot fill a GPU, so all that are open on one form a
// cohort. Each hands in some hundreds of samples and waits. One launch of the kernel in src then takes
// all of them through their samples, each with a team of thread blocks that suits its size and rule.
// The order of every sum follows from the network alone (plan.go), so teams and company (arrange.go)
// change its speed and never its bits.
//
// The kernel is embedded as PTX, and interprets users' formulas (program.go), so the driver is all that a
// machine needs. While anyone holds a GPU, a session keeps its context, the kernel, the data and an arena of
// memory, so a run that starts or ends asks the driver for little more than copies of its weights.
// docs/gpu.md has the details.
package cuda
