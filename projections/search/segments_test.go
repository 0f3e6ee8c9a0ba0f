package search

import (
	"math/rand/v2"
	"testing"
)

// Whatever sizes come, a look-up has few segments to read, and no byte is written often.
func TestSegmentsStayFewAndAreRewrittenSeldom(t *testing.T) {
	for _, largest := range []int64{60 << 10, 1 << 20, 6 << 20} {
		random := rand.New(rand.NewPCG(1, 2))
		var all []segmentRow
		var total, written int64
		for total < 400<<20 {
			size := 50<<10 + random.Int64N(largest-50<<10)
			total += size
			absorbed := toMerge(all, size, maxSegmentBytes)
			for _, old := range absorbed {
				size += old.Size
			}
			all, written = append(all[:len(all)-len(absorbed)], segmentRow{Size: size}), written+size
			if size > maxSegmentBytes || len(all) > 30 {
				t.Fatalf("with up to %d bytes at a time: got %d segments, the newest of %d bytes", largest, len(all), size)
			}
		}
		if written > 5*total {
			t.Errorf("with up to %d bytes at a time: %d bytes were written for %d", largest, written, total)
		}
	}
}
