package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path/filepath"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/gpurun/gpurun/internal/buildinfo"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

const tries = 4

// Variables, so that tests need not wait.
var (
	firstPause = 500 * time.Millisecond
	// patience is how long a server may send nothing. A slow download is fine.
	patience = 20 * time.Second
)

func (d Download) retry(ctx context.Context, file File, folder string) error {
	pauses := backoff.NewExponentialBackOff()
	pauses.InitialInterval = firstPause
	_, err := backoff.Retry(ctx, func() (struct{}, error) {
		err := d.get(ctx, file, folder)
		if errors.As(err, new(*fs.PathError)) {
			err = backoff.Permanent(err) // a full disk will stay full
		}
		return struct{}{}, err
	}, backoff.WithBackOff(pauses), backoff.WithMaxTries(tries), backoff.WithMaxElapsedTime(0))
	return err
}

func (d Download) get(ctx context.Context, file File, folder string) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	wait := patience
	watchdog := time.AfterFunc(wait, func() { cancel(fmt.Errorf("the server sent nothing for %v", wait)) })
	defer watchdog.Stop()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, d.Address+"/"+file.Name, nil)
	if err != nil {
		return backoff.Permanent(err)
	}
	request.Header.Set("User-Agent", "gpurun/"+buildinfo.Version())
	request.Header.Set("Accept-Encoding", "identity") // or Go would inflate a .gz that is served as an encoding
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if err := checkStatus(response); err != nil {
		return err
	}
	body := &watched{source: response.Body, arrived: func(done int64) {
		watchdog.Reset(wait)
		if d.Progress != nil {
			d.Progress(done, response.ContentLength)
		}
	}}
	return atomicfile.Write(filepath.Join(folder, file.Name), func(w io.Writer) error { return copyChecked(w, body, file.MD5) })
}

func checkStatus(response *http.Response) error {
	err := fmt.Errorf("the server answered %s", response.Status)
	switch code := response.StatusCode; {
	case code == http.StatusOK:
		return nil
	case code >= http.StatusInternalServerError, code == http.StatusTooManyRequests, code == http.StatusRequestTimeout:
		return err
	}
	return backoff.Permanent(err)
}

// watched reports how many bytes have been read.
type watched struct {
	source  io.Reader
	arrived func(done int64)
	done    int64
}

func (w *watched) Read(p []byte) (int, error) {
	n, err := w.source.Read(p)
	if w.done += int64(n); n > 0 {
		w.arrived(w.done)
	}
	return n, err
}
