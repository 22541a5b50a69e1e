package store

import (
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

var (
	someRun   = ID("", 1)
	otherNode = machine{host: digest("other"), kernel: digest("other boot")}
)

// leaveClaim writes a claim on someRun whose lock cannot be seen, because its process is dead or
// the lock is local to another node. It returns a function that sets the heartbeat.
func leaveClaim(t *testing.T, s *Store, on machine) (beat func(time.Time)) {
	token, folder := newToken(on), s.Path(locksFolder, someRun+claimSuffix)
	alive := s.Path(locksFolder, token+aliveSuffix)
	must(t, os.Mkdir(folder, 0o777))
	must(t, os.WriteFile(filepath.Join(folder, token), nil, 0o666))
	must(t, os.WriteFile(alive, nil, 0o666))
	beat = func(at time.Time) { must(t, os.Chtimes(alive, at, at)) }
	beat(time.Now())
	return beat
}

func isRunning(t *testing.T, s *Store) bool {
	must(t, s.SaveManifest(Manifest{Name: "plan.toml", Runs: []string{someRun}}))
	status, err := s.Status()
	must(t, err)
	return status.Running == 1
}

func mustClaim(t *testing.T, s *Store, watch *Watch) *Claim {
	t.Helper()
	claim := s.Claim(someRun, watch)
	if claim == nil || s.holder(someRun).token != claim.token {
		t.Fatalf("the claim is %+v, and the holder %+v", claim, s.holder(someRun))
	}
	return claim
}

func mustWait(t *testing.T, s *Store, watch *Watch) {
	t.Helper()
	if claim := s.Claim(someRun, watch); claim != nil {
		claim.Release()
		t.Fatal("a run was taken from its holder")
	}
}

func mustBeTidy(t *testing.T, s *Store) {
	t.Helper()
	if left, err := os.ReadDir(s.Path(locksFolder)); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestARunNeverHasTwoHolders(t *testing.T) {
	s := newStore(t)
	var holders, granted, shared atomic.Int64
	var workers sync.WaitGroup
	for range 8 {
		workers.Go(func() {
			for granted.Load() < 300 {
				claim := s.Claim(someRun, new(Watch))
				if claim == nil {
					runtime.Gosched()
					continue
				}
				if holders.Add(1) > 1 {
					shared.Add(1)
				}
				runtime.Gosched()
				holders.Add(-1)
				// Every third holder is killed, which only frees its lock.
				if granted.Add(1)%3 == 0 {
					close(claim.released)
					_ = claim.alive.Unlock()
				} else {
					claim.Release()
				}
			}
		})
	}
	workers.Wait()
	if shared.Load() > 0 {
		t.Errorf("%d of %d claims had a second holder", shared.Load(), granted.Load())
	}
	mustClaim(t, s, new(Watch)).Release()
	mustBeTidy(t, s)
}

func TestClaimOfAnotherNodeLastsAsLongAsItsHeartbeat(t *testing.T) {
	for _, skew := range []time.Duration{0, -clockSkew, clockSkew, -10 * time.Hour, 10 * time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			s, watch := newStore(t), new(Watch)
			beat := leaveClaim(t, s, otherNode)
			for range 20 {
				beat(time.Now().Add(skew))
				mustWait(t, s, watch)
				time.Sleep(heartbeatEvery)
				if skew.Abs() <= clockSkew && !isRunning(t, s) {
					t.Fatalf("with a skew of %v, the status misses the run", skew)
				}
			}
			time.Sleep(abandonedAfter - heartbeatEvery)
			mustWait(t, s, watch)
			time.Sleep(time.Second)
			mustClaim(t, s, watch).Release()
			mustBeTidy(t, s)
		})
	}
}

func TestDeadHolders(t *testing.T) {
	here := thisMachine()
	for name, c := range map[string]struct {
		on              machine
		age             time.Duration
		running, atOnce bool
	}{
		"killed here":             {on: here, atOnce: true},
		"killed in a container":   {on: machine{otherNode.host, here.kernel}, atOnce: true},
		"before a reboot":         {on: machine{here.host, otherNode.kernel}, age: abandonedAfter + time.Minute, atOnce: true},
		"a host of the same name": {on: machine{here.host, otherNode.kernel}, running: true},
		"here, without locks":     {on: machine{host: here.host}, running: true},
		"a lost node":             {on: otherNode, age: time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStore(t)
			leaveClaim(t, s, c.on)(time.Now().Add(-c.age))
			if got := isRunning(t, s); got != c.running {
				t.Errorf("running: %v", got)
			}
			if c.atOnce {
				mustClaim(t, s, new(Watch)).Release()
				mustBeTidy(t, s)
			} else {
				mustWait(t, s, new(Watch))
			}
		})
	}
}

func TestHeartbeatKeepsAClaim(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, watch := newStore(t), new(Watch)
		defer mustClaim(t, s, new(Watch)).Release()
		for range 3 {
			mustWait(t, s, watch)
			time.Sleep(abandonedAfter + time.Second)
		}
	})
}

func TestSuspendedHolderCannotReleaseItsSuccessor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, first, second := newStore(t), new(Watch), new(Watch)
		suspended := mustClaim(t, s, new(Watch))
		// This stops the heartbeat, and keeps the lock.
		suspended.released <- struct{}{}
		mustWait(t, s, first)
		mustWait(t, s, second)
		time.Sleep(abandonedAfter + time.Second)
		successor := mustClaim(t, s, first)
		mustWait(t, s, second)
		suspended.Release()
		mustWait(t, s, second)
		successor.Release()
		mustBeTidy(t, s)
	})
}

func TestLocksOfTheFirstRelease(t *testing.T) {
	s := newStore(t)
	lock := s.lock(someRun)
	must(t, lock.Lock())
	mustWait(t, s, new(Watch))
	whileLocked := isRunning(t, s)
	// A killed process leaves the file.
	must(t, lock.Unlock())
	if afterwards := isRunning(t, s); !whileLocked || afterwards {
		t.Errorf("running while locked: %v, and afterwards: %v", whileLocked, afterwards)
	}
	mustClaim(t, s, new(Watch)).Release()
	mustBeTidy(t, s)
}

func TestFolderWithoutATokenIsNoClaim(t *testing.T) {
	for _, stray := range []string{"", ".DS_Store"} {
		s := newStore(t)
		must(t, os.MkdirAll(s.Path(locksFolder, someRun+claimSuffix, stray), 0o777))
		mustClaim(t, s, new(Watch)).Release()
		mustBeTidy(t, s)
	}
}

func TestRunIsGrantedWhereNoClaimCanBeWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		blocked, watch := newStore(t), new(Watch)
		must(t, os.MkdirAll(blocked.Path(locksFolder, someRun+claimSuffix, "not", "removable"), 0o777))
		if claim := blocked.Claim(someRun, watch); claim != nil {
			claim.Release()
		}
		time.Sleep(abandonedAfter + time.Second)
		for name, s := range map[string]*Store{"a blocked name": blocked, "no locks folder": At(t.TempDir())} {
			if claim := s.Claim(someRun, watch); claim == nil {
				t.Errorf("with %s, the run would wait for ever", name)
			} else {
				claim.Release()
			}
		}
	})
}

func TestOnlyOldClaimsAreCleared(t *testing.T) {
	s := newStore(t)
	beat := leaveClaim(t, s, otherNode)
	must(t, s.Create())
	mustWait(t, s, new(Watch))
	longAgo, staged := time.Now().Add(-2*leftoverAge), s.Path(locksFolder, newToken(otherNode)+newSuffix)
	beat(longAgo)
	must(t, os.MkdirAll(filepath.Join(staged, "token"), 0o777))
	must(t, os.Chtimes(staged, longAgo, longAgo))
	must(t, s.Create())
	mustBeTidy(t, s)
}
