package tokens

import (
	"strings"
	"sync"
	"time"
)

const (
	// cacheLifetime bounds how long a token outlives the key that signed it.
	cacheLifetime = time.Minute
	maxCacheBytes = 16 << 20
)

// cache remembers verified tokens, to spare a signature check for each request.
type cache struct {
	mu      sync.RWMutex
	entries map[string]cached
	bytes   int // The sum of the tokens' lengths.
}

type cached struct {
	id    Identity
	until time.Time
}

func (c *cache) get(token string, now time.Time) (Identity, bool) {
	c.mu.RLock()
	entry, found := c.entries[token]
	c.mu.RUnlock()
	return entry.id, found && now.Before(entry.until) && now.Before(entry.id.Expires)
}

func (c *cache) put(token string, id Identity, now time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries == nil {
		c.entries = map[string]cached{}
	}
	if _, found := c.entries[token]; !found {
		c.bytes += len(token)
		// The order of a map is random, which evicts fairly with no bookkeeping on reads.
		for victim := range c.entries {
			if c.bytes <= maxCacheBytes {
				break
			}
			delete(c.entries, victim)
			c.bytes -= len(victim)
		}
	}
	c.entries[strings.Clone(token)] = cached{id, now.Add(cacheLifetime)}
}
