package store

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"
)

// This file finds out who holds a run, and whether that process lives. It writes nothing, so
// that `gpurun status` works in somebody else's folder.

const (
	// abandonedAfter is how long a claim may go without a heartbeat. It is twice the 60 s for
	// which an NFS client may cache a file's times by default.
	abandonedAfter = 8 * heartbeatEvery
	// clockSkew is how far the status allows two machines' clocks to differ. It is the default
	// life of a MUNGE credential, so the nodes of a working Slurm cluster are within it.
	clockSkew = 5 * time.Minute
)

// holder is what the folder shows of the process that has a run. Its zero value is nobody.
type holder struct {
	// token is empty for a gpurun that only locks ID.lock, as the first release does.
	token     string
	heartbeat time.Time
	// mayBeAlive is false if the process is known to have ended, and isLocked true if it is known
	// not to have. Of a process on another machine, often neither is known.
	mayBeAlive, isLocked bool
}

func (s *Store) holder(id string) holder {
	entries, _ := os.ReadDir(s.Path(locksFolder, id+claimSuffix))
	for _, entry := range entries {
		if on, ok := parseToken(entry.Name()); ok {
			return s.inspect(entry.Name(), on)
		}
	}
	path := s.Path(locksFolder, id+lockSuffix)
	if info, err := os.Stat(path); err == nil {
		if locked, _ := isLocked(path); locked {
			return holder{heartbeat: info.ModTime(), mayBeAlive: true, isLocked: true}
		}
	}
	return holder{}
}

func (s *Store) inspect(token string, on machine) holder {
	path := s.Path(locksFolder, token+aliveSuffix)
	info, err := os.Stat(path)
	if err != nil {
		return holder{token: token, mayBeAlive: !errors.Is(err, fs.ErrNotExist)}
	}
	h := holder{token: token, heartbeat: info.ModTime()}
	h.isLocked, err = isLocked(path)
	// A free lock proves a death only under the kernel that granted it. After a reboot the host
	// still has the same clock, so there the heartbeat's age can be trusted.
	killed := err == nil && on.kernel == thisMachine().kernel
	expired := on.host == thisMachine().host && time.Since(h.heartbeat) > abandonedAfter
	h.mayBeAlive = h.isLocked || !killed && !expired
	return h
}

func isLocked(path string) (bool, error) {
	probe := flock.New(path, flock.SetFlag(os.O_RDONLY))
	free, err := probe.TryRLock()
	_ = probe.Unlock()
	return !free && err == nil, err
}

// claimed tells which runs are under way. It looks only once, so unlike a [Watch] it has to
// compare another machine's heartbeat with this one's clock.
func (s *Store) claimed() (map[string]bool, error) {
	claimed := map[string]bool{}
	for _, suffix := range []string{claimSuffix, lockSuffix} {
		ids, err := s.list(locksFolder, suffix)
		if err != nil {
			return nil, err
		}
		for _, id := range ids {
			h := s.holder(id)
			claimed[id] = h.isLocked || h.mayBeAlive && time.Since(h.heartbeat).Abs() < abandonedAfter+clockSkew
		}
	}
	return claimed, nil
}

// Watch follows the heartbeat of a run that another process holds. Its zero value is ready.
type Watch struct {
	last holder
	// since is when this process first saw that heartbeat.
	since time.Time
}

// isSilent asks only whether the heartbeat has changed, so the holder's clock may be wrong.
func (w *Watch) isSilent(h holder) bool {
	if w.since.IsZero() || h.token != w.last.token || !h.heartbeat.Equal(w.last.heartbeat) {
		w.last, w.since = h, time.Now()
	}
	return time.Since(w.since) > abandonedAfter
}

// machine holds digests of a host's name, and of the running kernel, which its containers share.
// The kernel is empty in the token of a process that could not lock its file.
type machine struct{ host, kernel string }

var thisMachine = sync.OnceValue(func() machine {
	host, _ := os.Hostname()
	// Only Linux has this file. On other systems the host's name stands for the kernel too.
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		boot = []byte(host)
	}
	return machine{host: digest(host), kernel: digest(string(boot))}
})

func newToken(on machine) string { return on.host + "-" + on.kernel + "-" + rand.Text() }

func parseToken(name string) (on machine, ok bool) {
	parts := strings.Split(name, "-")
	if len(parts) != 3 || !isID(parts[0]) {
		return machine{}, false
	}
	return machine{host: parts[0], kernel: parts[1]}, true
}
