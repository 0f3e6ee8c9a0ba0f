package retry_test

import (
	"math"
	"testing"
	"time"

	"mcstore.example/mcstore/internal/network/retry"
)

func TestTheDelayDoublesUpToTheLongest(t *testing.T) {
	b := retry.Backoff{First: time.Second, Longest: 30 * time.Second}
	for failures, step := range map[int]time.Duration{0: time.Second, 1: 2 * time.Second, 4: 16 * time.Second, 5: b.Longest, math.MaxInt: b.Longest} {
		if got := b.Delay(failures).Round(time.Microsecond); got < step/2 || got > step {
			t.Errorf("after %d failures: got %s, want %s to %s", failures, got, step/2, step)
		}
	}
}
