package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

// errNoMoreWork is how an operation ends its worker's part in a measurement early.
var errNoMoreWork = errors.New("no more work")

// An operation is the i-th piece of work of one worker. It checks its answer.
type operation func(worker, i int) error

// A sample is the outcome of one measurement.
type sample struct {
	latencies []time.Duration // sorted, and never empty
	elapsed   time.Duration
}

func newSample(latencies []time.Duration, elapsed time.Duration) (sample, error) {
	if len(latencies) == 0 {
		return sample{}, errors.New("no operation was finished: give a longer --duration")
	}
	slices.Sort(latencies)
	return sample{latencies, elapsed}, nil
}

func (s sample) rate() float64 { return float64(len(s.latencies)) / s.elapsed.Seconds() }

// percentile is by nearest rank, so it is always a time that was measured.
func (s sample) percentile(p int) time.Duration { return s.latencies[(len(s.latencies)*p+99)/100-1] }

// measure has each worker do one operation after another, until the time is up or its work runs out.
func measure(ctx context.Context, workers int, limit time.Duration, op operation) (sample, error) {
	latencies := make([][]time.Duration, workers)
	group, ctx := errgroup.WithContext(ctx)
	start := time.Now()
	for worker := range workers {
		group.Go(func() error {
			for i, began := 0, time.Now(); began.Sub(start) < limit && ctx.Err() == nil; i++ {
				if err := op(worker, i); errors.Is(err, errNoMoreWork) {
					return nil
				} else if err != nil {
					return err
				}
				ended := time.Now()
				latencies[worker], began = append(latencies[worker], ended.Sub(began)), ended
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return sample{}, err
	}
	return newSample(slices.Concat(latencies...), time.Since(start))
}

// share divides the numbers below total among workers, and takes as long as that needs.
func share(ctx context.Context, workers, total int, do func(worker, n int) error) (sample, error) {
	const noLimit = 1000 * time.Hour
	return measure(ctx, workers, noLimit, func(worker, i int) error {
		if n := i*workers + worker; n < total {
			return do(worker, n)
		}
		return errNoMoreWork
	})
}

// alone measures up to that many operations, with nothing else under way.
func (b *bench) alone(ctx context.Context, most int, do func(i int) error) (sample, error) {
	return measure(ctx, 1, b.duration, func(_, i int) error {
		if i == most {
			return errNoMoreWork
		}
		return do(i)
	})
}

// eventually asks until it is told yes.
func eventually(ctx context.Context, done func() (bool, error)) error {
	const waitLimit = 10 * time.Minute
	ctx, cancel := context.WithTimeout(ctx, waitLimit)
	defer cancel()
	for {
		if yes, err := done(); yes || err != nil {
			return err
		}
		select {
		case <-time.After(20 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
