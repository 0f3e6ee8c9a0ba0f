package rest

import (
	"sync"

	"golang.org/x/time/rate"
)

const (
	burstSeconds = 2
	// generationSize bounds a rateLimiter's memory at about 20 MB.
	generationSize = 50_000
)

// A rateLimiter keeps a token bucket for each identity. When the current
// generation of buckets is full it replaces the previous one, so the identities
// that are forgotten are those that have been silent for a whole generation.
type rateLimiter struct {
	perSecond int

	mu                sync.Mutex
	current, previous map[string]*rate.Limiter
}

func (l *rateLimiter) allow(identity string) bool {
	return l.bucket(identity).Allow()
}

func (l *rateLimiter) bucket(identity string) *rate.Limiter {
	l.mu.Lock()
	defer l.mu.Unlock()
	if bucket := l.current[identity]; bucket != nil {
		return bucket
	}
	bucket := l.previous[identity]
	if bucket == nil {
		bucket = rate.NewLimiter(rate.Limit(l.perSecond), l.perSecond*burstSeconds)
	}
	if l.current == nil || len(l.current) >= generationSize {
		l.current, l.previous = map[string]*rate.Limiter{}, l.current
	}
	l.current[identity] = bucket
	return bucket
}
