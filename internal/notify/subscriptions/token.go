package subscriptions

import (
	"encoding/binary"
	"fmt"
	"strings"

	"mcstore.example/mcstore/domain"
)

// Token is a place in the history of a box: a restart token. The zero Token is before everything.
type Token struct {
	revision uint64
	chain    uint64 // the start of the hash of the event at revision, which tells one history from another
	items    uint32 // if not zero, only so many of that event's items lie before the place
}

func tokenAt(revision uint64, hash domain.Hash) Token {
	return Token{revision: revision, chain: binary.BigEndian.Uint64(hash[:])}
}

func (t Token) String() string {
	if t.items > 0 {
		return fmt.Sprintf("t%d-%016x-%d", t.revision, t.chain, t.items)
	}
	return fmt.Sprintf("t%d-%016x", t.revision, t.chain)
}

// ParseToken reads what String wrote. Anything else is domain.ErrInvalid.
func ParseToken(text string) (Token, error) {
	var t Token
	text = strings.ToLower(strings.TrimSpace(text))
	_, _ = fmt.Sscanf(text, "t%d-%x-%d", &t.revision, &t.chain, &t.items) // the last part is optional; writing it out again is the check
	if t.String() != text || t.revision >= 1<<62 || (t.revision == 0 && t != Token{}) {
		return Token{}, domain.ErrInvalid.About("restartToken").Because("not a restart token of this store; subscribe without one and load the box again")
	}
	return t, nil
}

// whole is the place after the event in or after which t lies.
func (t Token) whole() Token { return Token{revision: t.revision, chain: t.chain} }
