package pglog_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/uuid"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/pglog"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

// BenchmarkAppend appends single events of 1,300 bytes, a stream to a writer, until a follower has them all.
func BenchmarkAppend(b *testing.B) {
	for _, writers := range []int{1, 16, 128} {
		b.Run(fmt.Sprintf("writers=%d", writers), func(b *testing.B) {
			log, err := pglog.Open(b.Context(), pgtest.Pool(b))
			if err != nil {
				b.Fatal(err)
			}
			defer log.Close()
			data := make([]byte, 1300)
			_, _ = rand.Read(data)
			ctx, stop := context.WithCancel(b.Context())
			defer stop()
			var started atomic.Int64
			var running sync.WaitGroup
			b.ResetTimer()
			for w := range writers {
				running.Go(func() {
					stream := fmt.Sprintf("sip:user%d@example.org", w)
					for revision := uint64(0); started.Add(1) <= int64(b.N); revision++ {
						events := []eventlog.Event{{ID: uuid.New(), Type: "ObjectStored", Data: data}}
						if _, err := log.Append(b.Context(), stream, revision, events); err != nil {
							b.Error(err)
							stop()
							return
						}
					}
				})
			}
			seen := 0
			_ = log.Follow(ctx, 0, func(batch []eventlog.Record) error {
				if seen += len(batch); seen == b.N {
					stop()
				}
				return nil
			})
			running.Wait()
			b.StopTimer()
			b.ReportMetric(float64(seen)/b.Elapsed().Seconds(), "appends/s")
		})
	}
}
