package fairshare

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// work keeps goroutines busy for a user, on the fake clock, and returns the part of the time in which one had a turn.
func work(t *testing.T, l *Limiter, user string, goroutines int) float64 {
	const period, step = time.Minute, time.Millisecond
	ctx, cancel := context.WithTimeout(t.Context(), period)
	defer cancel()
	var steps atomic.Int64
	var all sync.WaitGroup
	for range goroutines {
		all.Go(func() {
			turn, err := l.Begin(ctx, user)
			for ; err == nil; err = turn.Yield(ctx) {
				time.Sleep(step)
				steps.Add(1)
			}
		})
	}
	all.Wait()
	return float64(steps.Load()) * float64(step) / float64(period)
}

func busyStore() *Limiter {
	var writes atomic.Uint64
	l := New(func() uint64 { return writes.Add(1) })
	l.stretch = 8
	return l
}

func TestMoreWorkGetsNoLargerShare(t *testing.T) {
	for _, goroutines := range []int{1, 50} {
		synctest.Test(t, func(t *testing.T) {
			if got := work(t, busyStore(), "ann", goroutines); got < 0.12 || got > 0.13 {
				t.Errorf("%d goroutines worked for %.3f of the time, want an eighth", goroutines, got)
			}
		})
	}
}

func TestNobodyPausesOnAnIdleStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := busyStore()
		l.writes = func() uint64 { return 7 }
		if got := work(t, l, "ann", 3); got < 0.97 || got > 1.001 {
			t.Errorf("worked for %.3f of the time, want all of it, one goroutine at a time", got)
		}
	})
}

func TestOthersDoNotWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := busyStore()
		var hog sync.WaitGroup
		hog.Go(func() { work(t, l, "ann", 50) })
		for range 100 {
			time.Sleep(100 * time.Millisecond)
			asked := time.Now()
			turn, err := l.Begin(t.Context(), "bo")
			if waited := time.Since(asked); err != nil || waited > 0 {
				t.Errorf("waited %v, and got %v", waited, err)
			}
			time.Sleep(10 * time.Millisecond)
			turn.End()
		}
		hog.Wait()
	})
}

func TestPausingKeepsTheTurnAndTheShare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, began := busyStore(), time.Now()
		turn, err := l.Begin(t.Context(), "ann")
		var second sync.WaitGroup
		second.Go(func() {
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
			defer cancel()
			if other, err := l.Begin(ctx, "ann"); err == nil {
				other.End()
				t.Error("other work got a turn")
			}
		})
		for i := 0; i < 1000 && err == nil; i++ {
			time.Sleep(time.Millisecond)
			err = turn.Pause(t.Context())
		}
		turn.End()
		second.Wait()
		if took := time.Since(began); err != nil || took < 6900*time.Millisecond || took > 7100*time.Millisecond {
			t.Errorf("a second of work took %v, and got %v; want eight less the burst", took, err)
		}
	})
}
