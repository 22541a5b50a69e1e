//go:build linux

package main

import (
	"crypto/rand"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpurun/gpurun/sweep"
)

// slurmConfig has one node of one CPU, so that tasks run in turn and an array can be
// cancelled halfway. Its values are the folder and the two ports.
const slurmConfig = `ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=%[2]d
SlurmdPort=%[3]d
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=%[1]s/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation=%[1]s/state
SlurmdSpoolDir=%[1]s/spool
SlurmctldPidFile=%[1]s/slurmctld.pid
SlurmdPidFile=%[1]s/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
GresTypes=gpu
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
MaxArraySize=4
NodeName=localhost NodeAddr=127.0.0.1 CPUs=1 RealMemory=2000 Gres=gpu:2
PartitionName=closed Nodes=localhost Default=YES State=INACTIVE
PartitionName=open Nodes=localhost
`

// startSlurm runs a cluster of the test's own, and points the site's commands at it.
func startSlurm(s *sweepSite) {
	// A socket's path must be short, and munged wants it open to all.
	dir, err := os.MkdirTemp("", "slurm")
	s.must(err)
	s.Cleanup(func() { s.must(os.RemoveAll(dir)) })
	s.must(os.Chmod(dir, 0o755))
	ports := freePorts(s, 2)
	s.must(os.WriteFile(dir+"/slurm.conf", fmt.Appendf(nil, slurmConfig, dir, ports[0], ports[1]), 0o644))
	s.must(os.WriteFile(dir+"/munge.key", []byte(rand.Text()+rand.Text()), 0o600))
	// Slurm counts any device file as a GPU.
	s.must(os.WriteFile(dir+"/gres.conf", []byte("Name=gpu File=/dev/null\nName=gpu File=/dev/zero\n"), 0o644))
	s.env = append(s.env, "SLURM_CONF="+dir+"/slurm.conf")

	startDaemon(s, "munged", "--foreground", "--key-file="+dir+"/munge.key", "--socket="+dir+"/munge.socket",
		"--pid-file="+dir+"/munge.pid", "--seed-file="+dir+"/munge.seed")
	s.await("munged", 20*time.Millisecond, func() bool { _, err := os.Stat(dir + "/munge.socket"); return err == nil })
	startDaemon(s, "slurmctld", "-D")
	s.await("slurmctld", 20*time.Millisecond, func() bool { return listensOnLoopback(s, ports[0]) })
	startDaemon(s, "slurmd", "-D", "-N", "localhost")
	s.await("slurmd", 20*time.Millisecond, func() bool { return listensOnLoopback(s, ports[1]) })
	s.await("the node", 200*time.Millisecond, func() bool { return slurmSays(s, "sinfo", "-h", "-p", "open", "-o", "%t") == "idle" })
}

func freePorts(s *sweepSite, count int) []int {
	ports := make([]int, count)
	for i := range ports {
		listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		s.must(err)
		defer func() { s.must(listener.Close()) }()
		ports[i] = int(listener.Addr().(*net.TCPAddr).AddrPort().Port())
	}
	return ports
}

// startDaemon gives the daemon the host name localhost, in a namespace of its own: Slurm
// listens on the address of that name, and has no setting for another.
func startDaemon(s *sweepSite, args ...string) {
	daemon := exec.Command("unshare", append([]string{"--uts", "sh", "-c", `hostname localhost && exec "$@"`, "sh"}, args...)...)
	log, err := os.Create(filepath.Join(s.TempDir(), "log"))
	s.must(err)
	daemon.Env, daemon.Stdout, daemon.Stderr = append(os.Environ(), s.env...), log, log
	daemon.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	s.must(daemon.Start())
	s.Cleanup(func() {
		_ = daemon.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(10*time.Second, func() { _ = daemon.Process.Kill() }).Stop()
		_ = daemon.Wait()
		_ = log.Close()
		if text, _ := os.ReadFile(log.Name()); s.Failed() {
			s.Logf("%s:\n%s", args[0], text)
		}
	})
}

// listensOnLoopback ends the test if the port is open on any other address.
func listensOnLoopback(s *sweepSite, port int) bool {
	const listening, loopback = "0A", "0100007F"
	sockets, err := os.ReadFile("/proc/net/tcp")
	s.must(err)
	for line := range strings.Lines(string(sockets)) {
		fields := strings.Fields(line)
		if address, ours := strings.CutSuffix(fields[1], fmt.Sprintf(":%04X", port)); ours && fields[3] == listening {
			if address != loopback {
				s.Fatalf("port %d is open on %s", port, address)
			}
			return true
		}
	}
	return false
}

func slurmSays(s *sweepSite, program string, args ...string) string {
	s.Helper()
	return strings.TrimSpace(s.finish(s.launch(s.command(program, args...)), 0))
}

func submitArray(s *sweepSite, out, size string, flags ...string) (job string) {
	s.Helper()
	output := s.sweep(out, append(flags, "--slurm", "--", "--partition=open", "--time", "5")...)
	s.contains(output, size)
	_, job, _ = strings.Cut(output, "Submitted job ")
	job, _, _ = strings.Cut(job, ":")
	return job
}

func awaitEmptyQueue(s *sweepSite) {
	s.await("the array's end", 200*time.Millisecond, func() bool { return slurmSays(s, "squeue", "-h") == "" })
}

func taskLog(s *sweepSite, out, job string, task int) string {
	s.Helper()
	folder := os.DirFS(s.path(out, "slurm"))
	logs, err := fs.Glob(folder, fmt.Sprintf("*/%s_%d.log", job, task))
	if err != nil || len(logs) != 1 {
		s.Fatalf("the logs of task %d: %v, %v", task, logs, err)
	}
	text, err := fs.ReadFile(folder, logs[0])
	s.must(err)
	return string(text)
}

func TestSweepOnSlurm(t *testing.T) {
	if os.Getenv("GPURUN_TEST_SLURM") == "" {
		t.Skip("needs root and Slurm: make test-slurm")
	}
	// The runs are long enough for a cancellation to land inside a task.
	plan := strings.Replace(sweepPlan, "target-accuracy = 0\n", "target-accuracy = 0\nmax-samples = 30000\n", 1)
	s := newSweepSite(t, filepath.Join(t.TempDir(), `it's "a" $HOME 100%j; größe`), plan)
	startSlurm(s)
	s.sweep("clean")

	s.contains(s.finish(s.start("refused", "--slurm"), exitFailure), "sbatch failed")

	// MaxArraySize allows four tasks, and an edit of the plan does not reach them.
	const whole = `who\le`
	job := submitArray(s, whole, "48 runs in 4 tasks", "--sbatch=--hold")
	s.write("plan.toml", "seeds = 1")
	slurmSays(s, "scontrol", "release", job)
	awaitEmptyQueue(s)
	s.sameAsClean(whole)
	s.contains(taskLog(s, whole, job, 3), "12 trained")
	s.write("plan.toml", plan)

	job = submitArray(s, "halves", "48 runs in 3 tasks", "--tasks=3")
	s.awaitResults("halves", sweepRuns/3+1)
	slurmSays(s, "scancel", job)
	awaitEmptyQueue(s)
	kept := len(s.resultFiles("halves"))
	t.Logf("cancelled after %d of %d runs", kept, sweepRuns)
	if rows := len(s.table("halves", sweep.ResultsFile)) - 1; kept == sweepRuns || rows != kept {
		t.Fatalf("the cancelled array left %d results and %d rows", kept, rows)
	}
	submitArray(s, "halves", fmt.Sprintf(": %d runs in 2 tasks", sweepRuns-kept), "--tasks=2")
	awaitEmptyQueue(s)
	s.sameAsClean("halves")
	s.contains(s.sweep("halves", "--slurm"), "Nothing to submit")
	s.contains(taskLog(s, "halves", job, 0), "16 trained")

	checkSbatchOptions(s)
	checkRequeueing(s)
	checkMemoryPerGPU(s)
}

// checkSbatchOptions compares what gpurun reports with what is in the queue.
func checkSbatchOptions(s *sweepSite) {
	s.env = append(s.env, "SBATCH_ARRAY_INX=0-1")
	for _, options := range []string{"--hold --quiet", "--hold --qui", "-HQ", "-vH"} {
		job := submitArray(s, "options", "48 runs in 4 tasks", "--sbatch="+options)
		if queue := slurmSays(s, "squeue", "-h", "-o", "%i"); queue != job+"_[0-3]" {
			s.Errorf("%s: gpurun reported job %s, and the queue has %s", options, job, queue)
		}
		slurmSays(s, "scancel", job)
		awaitEmptyQueue(s)
	}
	for options, code := range map[string]int{
		"--arr=0-1": exitUsage, "-Ha0-1": exitUsage, "--version": exitUsage, "-H plan.toml": exitUsage, "--test": exitFailure,
	} {
		output := s.finish(s.start("options", "--slurm", "--sbatch=--partition=open "+options), code)
		if queue := slurmSays(s, "squeue", "-h"); queue != "" || code == exitFailure && !strings.Contains(output, "nothing was submitted") {
			s.Errorf("%s: the queue has %q after:\n%s", options, queue, output)
		}
	}
}

// checkMemoryPerGPU submits a run that is too large for its job, as if from inside a larger job.
func checkMemoryPerGPU(s *sweepSite) {
	s.env = append(s.env, "SLURM_MEM_PER_NODE=2000")
	s.write("plan.toml", "[base]\ndata = 'tiny.npz'\ndevice = 'cpu'\nhidden = 1_000_000\nmax-samples = 1\n")
	for memory, want := range map[string]string{"--gres=gpu:2 --mem-per-gpu=10": "there is 20.9 MB", "--mem-per-cpu=10": "there is 10.4 MB"} {
		output := s.finish(s.start("memory", "--slurm", "--sbatch=--partition=open --wait "+memory), exitFailure)
		_, job, _ := strings.Cut(output, "job ")
		job, _, _ = strings.Cut(job, " was submitted")
		s.contains(taskLog(s, "memory", job, 0), want)
	}
}
