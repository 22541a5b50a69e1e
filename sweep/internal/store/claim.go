package store

import (
	"os"
	"time"

	"github.com/gofrs/flock"
)

// Heartbeat is how often a claim shows that its process is alive.
const Heartbeat = 15 * time.Second

// Claim tells other processes that a run is under way. It ends with its process, however
// that ends.
type Claim struct {
	lock *flock.Flock
	done chan struct{}
}

func (s *Store) lock(name string) *flock.Flock {
	// NFS grants an exclusive lock only on a file that is open for writing.
	return flock.New(s.Path(locksFolder, name+".lock"), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
}

// Claim never waits. If another process has the run, it returns nil and that one's last
// heartbeat. Where locks do not work, every claim succeeds.
func (s *Store) Claim(id string) (*Claim, time.Time) {
	claim := &Claim{lock: s.lock(id), done: make(chan struct{})}
	if locked, err := claim.lock.TryLock(); !locked && err == nil {
		if info, err := os.Stat(claim.lock.Path()); err == nil {
			return nil, info.ModTime()
		}
		return nil, time.Time{}
	}
	go claim.beat()
	return claim, time.Time{}
}

func (c *Claim) beat() {
	ticker := time.NewTicker(Heartbeat)
	defer ticker.Stop()
	for {
		select {
		case now := <-ticker.C:
			_ = os.Chtimes(c.lock.Path(), now, now)
		case <-c.done:
			return
		}
	}
}

// Release ends the claim.
func (c *Claim) Release() {
	close(c.done)
	_ = c.lock.Unlock()
	_ = os.Remove(c.lock.Path())
}

// isClaimed looks without writing, so that it works in a folder of somebody else's.
func (s *Store) isClaimed(id string) bool {
	probe := flock.New(s.Path(locksFolder, id+".lock"), flock.SetFlag(os.O_RDONLY))
	free, err := probe.TryRLock()
	_ = probe.Unlock()
	return !free && err == nil
}
