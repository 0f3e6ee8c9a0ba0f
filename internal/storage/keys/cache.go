package keys

import (
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// CacheLifetime is the longest that a process goes on using a content key
	// after another has destroyed it.
	CacheLifetime = 5 * time.Minute
	cacheSize     = 1 << 16
)

type slot struct{ box, month string }

type contentKey struct {
	sealer  *sealer // nil for a tombstone
	durable bool    // false if only read: its creator may not have synced it yet
	expires time.Time
}

type cache struct {
	mu      sync.Mutex
	keys    *simplelru.LRU[slot, contentKey]
	forgets uint64
}

func newCache() *cache {
	return &cache{keys: must(simplelru.NewLRU[slot, contentKey](cacheSize, nil))}
}

func (c *cache) get(at slot) (contentKey, bool) {
	c.mu.Lock()
	key, ok := c.keys.Get(at)
	c.mu.Unlock()
	return key, ok && time.Now().Before(key.expires)
}

func (c *cache) forget(box string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.forgets++
	for _, at := range c.keys.Keys() {
		if at.box == box {
			c.keys.Remove(at)
		}
	}
}

func (c *cache) forgetAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.forgets++
	c.keys.Purge()
}

// cacheLoad is a read of the store in progress. What it read is not kept if a
// key was forgotten meanwhile, since it could be that key.
type cacheLoad struct {
	cache   *cache
	forgets uint64
	began   time.Time
}

func (c *cache) begin() cacheLoad {
	c.mu.Lock()
	defer c.mu.Unlock()
	return cacheLoad{c, c.forgets, time.Now()}
}

func (l cacheLoad) keep(at slot, key contentKey) {
	l.cache.mu.Lock()
	defer l.cache.mu.Unlock()
	if l.forgets == l.cache.forgets {
		key.expires = l.began.Add(CacheLifetime)
		l.cache.keys.Add(at, key)
	}
}
