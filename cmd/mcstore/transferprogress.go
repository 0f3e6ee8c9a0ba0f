package main

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
)

const (
	progressDelay = 500 * time.Millisecond // a transfer that ends sooner shows nothing
	progressEvery = 100 * time.Millisecond
	clearLine     = "\r\x1b[K"
)

// progress shows how far a long transfer is, on one line of a terminal.
// Write counts bytes, so it goes in an io.TeeReader or an io.MultiWriter.
type progress struct {
	to    io.Writer // nil if nobody is looking
	label string
	total int64 // negative if unknown

	mu    sync.Mutex
	done  int64
	due   time.Time
	shown bool
}

// progress starts to watch a transfer. Call finish before printing anything else.
func (o *output) progress(label string, total int64) *progress {
	p := &progress{label: fmt.Sprintf("%.40s", printable(label)), total: total, due: time.Now().Add(progressDelay)}
	if to := o.cmd.ErrOrStderr(); isTerminal(to) {
		p.to = to
	}
	return p
}

func (p *progress) Write(chunk []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done += int64(len(chunk))
	if p.to == nil || time.Now().Before(p.due) {
		return len(chunk), nil
	}
	p.due, p.shown = time.Now().Add(progressEvery), true
	line := p.label + "  " + humanize.IBytes(uint64(p.done))
	if p.total > 0 {
		line += fmt.Sprintf(" of %s  %d%%", humanize.IBytes(uint64(p.total)), p.done*100/p.total)
	}
	fmt.Fprint(p.to, clearLine, line)
	return len(chunk), nil
}

// takeBack uncounts bytes that will be sent again.
func (p *progress) takeBack(n int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done -= n
}

func (p *progress) finish() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.shown {
		fmt.Fprint(p.to, clearLine)
	}
	p.to, p.shown = nil, false
}
