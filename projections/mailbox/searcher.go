package mailbox

import (
	"mcstore.example/mcstore/internal/auth/fairshare"
)

// Searcher searches for objects and folders.
type Searcher struct {
	database
	reader *Reader
	index  Index
	shares *fairshare.Limiter
}

// NewSearcher uses the reader's connections.
func NewSearcher(reader *Reader, index Index) *Searcher {
	s := &Searcher{database: reader.database, reader: reader, index: index}
	s.shares = fairshare.New(s.reader.position)
	return s
}

// position is how far the read model has come, or zero with no runner.
func (r *Reader) position() uint64 {
	if r.runner == nil {
		return 0
	}
	for _, status := range r.runner.Statuses() {
		if status.Name == Name {
			return uint64(status.Position)
		}
	}
	return 0
}
