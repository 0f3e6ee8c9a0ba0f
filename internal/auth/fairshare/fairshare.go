// Package fairshare keeps one user's costly work from taking the machine. A user's work runs one turn at
// a time, and while the store is being written to, a user who has worked for long pauses between turns.
package fairshare

import (
	"context"
	"maps"
	"runtime"
	"sync"
	"time"

	"mcstore.example/mcstore/internal/network/retry"
)

const (
	// turnLength is how long work goes on before [Turn.Yield] lets the user's other work in, or pauses.
	turnLength = 5 * time.Millisecond
	// machineShare is the part of all cores that a user may keep busy: one in so many.
	machineShare = 16
	// burst is how far a user may be ahead of that share without a pause.
	burst = time.Second
	// maxPause spares users whose turn was long only because the database stalled.
	maxPause = time.Second
	// idleAfter is how long after the last write the store counts as idle, and nobody pauses.
	idleAfter = time.Second
)

// Limiter gives out turns for one kind of work.
type Limiter struct {
	writes  func() uint64
	stretch float64 // a turn uses up so many times its length

	mu        sync.Mutex
	accounts  map[string]*account
	swept     time.Time
	written   uint64
	writtenAt time.Time
}

type account struct {
	running   chan struct{} // holds a token during a turn
	turns     int           // running or waiting
	usedUntil time.Time     // when the user's share will have covered their work
}

// New takes a counter that moves when the store is written to. With nil, nobody pauses.
func New(writes func() uint64) *Limiter {
	return &Limiter{writes: writes, stretch: machineShare / float64(runtime.GOMAXPROCS(0)), accounts: map[string]*account{}}
}

// A Turn is one goroutine's right to work for a user.
type Turn struct {
	limiter *Limiter
	user    string
	account *account // nil once it has ended
	began   time.Time
}

// Begin waits for the user's earlier turns, and for any pause. The caller must end the turn, unless ctx ended first.
func (l *Limiter) Begin(ctx context.Context, user string) (*Turn, error) {
	t := &Turn{limiter: l, user: user}
	return t, t.begin(ctx)
}

// Yield goes on at once if the turn is young, and else ends it and waits for the next. After an error it has ended.
func (t *Turn) Yield(ctx context.Context) error {
	if t.account != nil && time.Since(t.began) < turnLength {
		return nil
	}
	t.End()
	return t.begin(ctx)
}

func (t *Turn) begin(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	a := t.limiter.join(t.user)
	select {
	case a.running <- struct{}{}:
	case <-ctx.Done():
		t.limiter.leave(a)
		return ctx.Err()
	}
	t.account = a
	return t.rest(ctx)
}

// Pause is Yield for work that lets none of the user's other work in, since it has nothing to show yet.
func (t *Turn) Pause(ctx context.Context) error {
	if t.account == nil {
		return t.begin(ctx)
	}
	if worked := time.Since(t.began); worked >= turnLength {
		t.limiter.charge(t.account, worked)
		return t.rest(ctx)
	}
	return nil
}

// rest waits until the user is within their share. Only a running turn writes usedUntil.
func (t *Turn) rest(ctx context.Context) error {
	if pause := time.Until(t.account.usedUntil) - burst; pause > 0 {
		if retry.Sleep(ctx, pause) != nil {
			t.began = time.Now()
			t.End()
			return ctx.Err()
		}
	}
	t.began = time.Now()
	return nil
}

// End may be called again.
func (t *Turn) End() {
	if t.account != nil {
		t.limiter.charge(t.account, time.Since(t.began))
		t.limiter.leave(t.account)
		<-t.account.running
		t.account = nil
	}
}

func (l *Limiter) join(user string) *account {
	l.mu.Lock()
	defer l.mu.Unlock()
	if now := time.Now(); now.Sub(l.swept) > time.Minute {
		maps.DeleteFunc(l.accounts, func(_ string, a *account) bool { return a.turns == 0 && a.usedUntil.Before(now) })
		l.swept = now
	}
	if l.accounts[user] == nil {
		l.accounts[user] = &account{running: make(chan struct{}, 1), usedUntil: time.Now()}
	}
	l.accounts[user].turns++
	return l.accounts[user]
}

func (l *Limiter) leave(a *account) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a.turns--
}

func (l *Limiter) charge(a *account, worked time.Duration) {
	if l.writes == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	if written := l.writes(); written != l.written {
		l.written, l.writtenAt = written, now
	}
	if now.Sub(l.writtenAt) < idleAfter {
		ahead := max(a.usedUntil.Sub(now), -worked) + time.Duration(float64(worked)*l.stretch)
		a.usedUntil = now.Add(min(ahead, burst+maxPause))
	}
}
