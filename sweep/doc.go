// Package sweep runs plans of many trainings into a folder. It is what `gpurun sweep`, `status`
// and `paper` are made of.
//
// A plan is a TOML text whose keys are the flags of `gpurun train`, and whose lists are axes.
// Each run is stored in a file of its own, named by a hash of its settings and data. So a
// sweep can be stopped at any moment, repeated, grown, or shared among processes, and trains
// only what the folder lacks. docs/sweeps.md describes the plan and the folder.
//
// Most programs need only [Run] and [Read]. The steps that Run takes are also there one by one:
//
//   - [ReadPlan] and [ParsePlan] check a plan's keys and values.
//   - [Open] loads the data of some plans and works out their distinct runs. It writes nothing.
//   - [Sweep.List] tells which of those runs the folder has, with their results.
//   - [Sweep.Run] trains the others here, and [Sweep.Submit] hands them to Slurm.
//   - [ReadStatus] tells how far a folder is, from any process.
//
// Each result names the revision of the model's arithmetic that gave it, which rises only when a
// wrong result is corrected. A sweep tells of results of other revisions, keeps them apart in its
// tables, and repeats older ones if [Options] ask for it. It never deletes one.
package sweep
