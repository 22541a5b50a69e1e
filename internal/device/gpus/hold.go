package gpus

// Held is a card that has passed the self-check, and is kept open. Runs on it then share one context,
// one module and the data, even if none of them overlap.
type Held struct {
	// Free is the bytes of memory that runs could have at the start.
	Free float64
	// Seats is how many thread blocks it runs at once.
	Seats int
	// Release lets the card go, as soon as any runs on it have ended. It does not wait for them. Call it once.
	Release func()
}

// Hold opens and checks the card, or says in one line, with its name, why it cannot be used.
func (c Card) Hold() (Held, error) {
	opened, release, ended := make(chan float64), make(chan struct{}), make(chan error)
	go func() {
		ended <- c.keep(func() error {
			if err := c.selfCheck(); err != nil {
				return err
			}
			_, free, err := c.Memory()
			if err != nil {
				return c.named(err)
			}
			opened <- float64(free)
			<-release
			return nil
		})
	}()
	select {
	case err := <-ended:
		return Held{}, err
	case free := <-opened:
		return Held{free, c.Seats(), func() {
			close(release)
			// Each run has waited for its own work, so an error here says nothing of any result.
			<-ended
		}}, nil
	}
}
