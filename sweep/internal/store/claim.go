package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// A claim tells other processes that a run is under way. A file lock cannot do that, as it may
// hold on one node only (Lustre's localflock, NFS's nolock). A rename is atomic for all nodes,
// so claims are made of renames. Each claim has a unique token, and two entries in locks/:
//
//	ID.claim/TOKEN   an empty file that says who holds the run
//	TOKEN.alive      touched at each heartbeat, and locked while its process lives
//
// To claim a free run, a process fills the folder TOKEN.new and renames it to ID.claim, which
// fails if another claim is there. To take a run over, it renames the old token's file to its
// own token, which only one process can do. To release a run, it removes its own file, and then
// the folder if that is empty. No step can harm a claim other than the one that it names.
const (
	claimSuffix = ".claim"
	aliveSuffix = ".alive"
	newSuffix   = ".new"
	lockSuffix  = ".lock"
)

// heartbeatEvery is how often a claim shows that its process is alive.
const heartbeatEvery = 15 * time.Second

// Claim is this process's hold on a run.
type Claim struct {
	store     *Store
	id, token string
	alive     *flock.Flock
	released  chan struct{}
}

// Claim never waits: it returns nil if another process holds the run. Ask again with the same
// watch, and the run is taken over once its holder has died or has long been silent.
//
// Claims only save work. If one cannot be written, as on a full disk, the run is granted anyway.
func (s *Store) Claim(id string, watch *Watch) *Claim {
	previous := s.holder(id)
	silent := watch.isSilent(previous)
	if previous.mayBeAlive && !silent {
		return nil
	}
	c := &Claim{store: s, id: id, released: make(chan struct{})}
	if err := c.lockAliveFile(); err != nil {
		return c
	}
	var err error
	if previous.token == "" {
		err = c.create()
	} else {
		err = c.replace(previous.token)
	}
	// NFS may report an error for a rename that it made, so look at the outcome.
	switch current := s.holder(id).token; {
	case current == c.token:
		_ = os.Remove(s.Path(locksFolder, id+lockSuffix))
	case current != previous.token,
		errors.Is(err, fs.ErrNotExist) && previous.token != "",
		errors.Is(err, fs.ErrExist) && !silent:
		// Another process was faster, even if it has released the run again by now. A folder that
		// stays in the way with no holder is waited out like a silent claim.
		c.removeAliveFile()
		return nil
	}
	s.refreshRuns()
	go c.beat()
	return c
}

// refreshRuns opens the folder of results, so that an NFS client asks the server about it. The
// client may otherwise remember a result as missing that the last holder has just written.
func (s *Store) refreshRuns() {
	if folder, err := os.Open(s.Path(runsFolder)); err == nil {
		_ = folder.Close()
	}
}

// Release ends the claim. If the run was taken over meanwhile, its new holder keeps it.
func (c *Claim) Release() {
	close(c.released)
	_ = os.Remove(filepath.Join(c.folder(), c.token))
	_ = os.Remove(c.folder())
	c.removeAliveFile()
}

func (c *Claim) folder() string { return c.store.Path(locksFolder, c.id+claimSuffix) }

// lockAliveFile also chooses the token, which tells others whether the lock is to be trusted.
func (c *Claim) lockAliveFile() error {
	c.token = newToken(thisMachine())
	c.alive = c.store.lockFile(c.token + aliveSuffix)
	if locked, _ := c.alive.TryLock(); locked {
		return nil
	}
	c.removeAliveFile()
	c.token = newToken(machine{host: thisMachine().host})
	c.alive = c.store.lockFile(c.token + aliveSuffix)
	return os.WriteFile(c.alive.Path(), nil, 0o666)
}

// removeAliveFile unlocks first, as Windows cannot remove an open file. That is safe, since no
// other claim will ever have this name.
func (c *Claim) removeAliveFile() {
	_ = c.alive.Unlock()
	_ = os.Remove(c.alive.Path())
}

func (c *Claim) create() error {
	staged := c.store.Path(locksFolder, c.token+newSuffix)
	if err := os.Mkdir(staged, 0o777); err != nil {
		return err
	}
	defer os.RemoveAll(staged) //nolint:errcheck // what is left is cleared a day later
	if err := os.WriteFile(filepath.Join(staged, c.token), nil, 0o666); err != nil {
		return err
	}
	removeIfUnheld(c.folder())
	return os.Rename(staged, c.folder())
}

func (c *Claim) replace(token string) error {
	err := os.Rename(filepath.Join(c.folder(), token), filepath.Join(c.folder(), c.token))
	if err == nil {
		_ = os.Remove(c.store.Path(locksFolder, token+aliveSuffix))
	}
	return err
}

func (c *Claim) beat() {
	ticker := time.NewTicker(heartbeatEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			now := time.Now()
			_ = os.Chtimes(c.alive.Path(), now, now)
		case <-c.released:
			return
		}
	}
}

// removeIfUnheld removes a claim's folder that has no token. A process may have been killed as
// it released the run, or a file browser may have left a file there.
func removeIfUnheld(folder string) {
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if _, ok := parseToken(entry.Name()); !ok {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
	_ = os.Remove(folder)
}

// clearOldClaims removes what processes left that were killed long ago.
func (s *Store) clearOldClaims() {
	entries, _ := os.ReadDir(s.Path(locksFolder))
	for _, entry := range entries {
		if suffix := filepath.Ext(entry.Name()); suffix == aliveSuffix || suffix == newSuffix {
			if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > leftoverAge {
				_ = os.RemoveAll(s.Path(locksFolder, entry.Name()))
			}
		}
	}
	ids, _ := s.list(locksFolder, claimSuffix)
	for _, id := range ids {
		if h := s.holder(id); h.token != "" && !h.mayBeAlive && h.heartbeat.IsZero() {
			folder := s.Path(locksFolder, id+claimSuffix)
			_ = os.Remove(filepath.Join(folder, h.token))
			_ = os.Remove(folder)
		}
	}
}

func (s *Store) lock(name string) *flock.Flock { return s.lockFile(name + lockSuffix) }

func (s *Store) lockFile(name string) *flock.Flock {
	// NFS grants an exclusive lock only on a file that is open for writing.
	return flock.New(s.Path(locksFolder, name), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
}
