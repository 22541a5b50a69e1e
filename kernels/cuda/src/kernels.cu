// The one translation unit, which NVRTC compiles to kernels.ptx, and its one kernel.
//
// Multiply-adds are fused only where fmaf says so, no sum of floats uses atomics, and every such sum
// has an order that the run alone decides. So a run has the same bits whatever its team and company.
#include "inputs.cuh"
#include "steps.cuh"

template <class T>
DEVICE void copy_to_shared(T& to, const T* from) {
  static_assert(sizeof(T) <= THREADS * sizeof(u32), "a thread copies one word");
  if (thread_index() < sizeof(T) / sizeof(u32)) reinterpret_cast<u32*>(&to)[thread_index()] = reinterpret_cast<const u32*>(from)[thread_index()];
  __syncthreads();
}

// prepare_learning draws the masks that the block needs, and begins the task if the block does.
DEVICE void prepare_learning() {
  bool eachSample = run.draw == PER_SAMPLE;
  if (eachSample || block.firstStep == task.drawStep) {
    each_layer([&] { draw_masks(eachSample ? block.firstStep : task.draw, eachSample ? block.count : run.draw == PER_CLASS ? run.classes : 1); });
  }
  if (block.done > 0) return;
  reset_counts();
  if (thread_index() < DEEPEST) thresholdRatios[thread_index()] = 0;
  copy_to_shared(progress, run.progress + 0);
  if (run.path == LISTS) lift_lists(own_share());
}

DEVICE void learn_block() {
  if (task.member < task.owners) learn_steps();
  each_layer([] {
    if (run.path != OUTER && run.path != STAIRCASE && !(run.path == RANK_ONE && run.hidden.rows > 0)) return;
    meet();
    if (run.path == RANK_ONE) sum_block_inputs();
    run.path == STAIRCASE ? write_stairs() : write_outer();
  });
}

DEVICE void finish_learning(Report* report) {
  if (run.path == LISTS) restore_lists(own_share());
  if (task.member > 0) return;
  if (thread_index() == 0) progress.nonFinite |= run.progress[0].nonFinite, run.progress[0] = progress;
  each_layer([&] { reduce_energy(report); });
}

// take_block moves on to the task's next samples, and reports whether there are any.
DEVICE bool take_block(int done) {
  __syncthreads();
  if (thread_index() == 0) block = {task.firstStep + done, done, min(task.count - done, task.learns ? run.block : run.batch)};
  __syncthreads();
  return block.count > 0;
}

DEVICE void perform(const int* samples, float* reports) {
  LOOP(int done = 0; take_block(done); done = block.done + block.count) {
    if (task.learns) prepare_learning();
    gather(samples + task.firstSample + block.done);
    meet();
    forward();
    meet();
    if (!task.learns || run.frozenOutputs) sum_tiles(samples + task.firstSample + block.done, reports + task.reportAt + block.done * run.classes);
    if (task.learns && run.frozenOutputs) meet();
    if (task.learns) learn_block();
    meet();
    turn_to(0);
  }
  if (task.learns) finish_learning(reinterpret_cast<Report*>(reports + task.reportAt));
}

// advance takes a cohort of runs through some samples each. The host has put every thread block's
// tasks in one order, so no two teams wait for each other.
extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT) advance(const Task* tasks, const int* samples, float* reports) {
  int next = blockIdx.x;
  do {
    copy_to_shared(task, tasks + next);
    copy_to_shared(run, task.run + 0);
    perform(samples, reports);
    next = task.next;
    __syncthreads();
  } while (next);
}
