package rest

import (
	"errors"
	"strings"
)

// A Rule says who may call an operation. Join the constants with |.
type Rule uint

// The kinds of caller.
const (
	ByAnyone        Rule = 1 << iota // with no credentials at all
	ByOwner                          // the user whose box it is
	ByReadGrant                      // a user with a read or write grant on the box
	ByWriteGrant                     // a user with a write grant on the box
	ByServer                         // an MCData server
	ByContentServer                  // a server that is configured as a content server
	ByAuditor                        // an auditor whose scope includes the box, if the path names one
	ByAdmin

	ByReaders = ByOwner | ByReadGrant
	ByWriters = ByOwner | ByWriteGrant

	byUsers = ByOwner | ByReadGrant | ByWriteGrant
)

// callerNames are in the order of the constants.
var callerNames = []string{
	"anyone", "the owner", "a user with a read or write grant", "a user with a write grant",
	"an MCData server", "a content server", "an auditor", "an admin",
}

func (r Rule) has(callers Rule) bool { return r&callers != 0 }

func (r Rule) String() string {
	var names []string
	for i, name := range callerNames {
		if r.has(1 << i) {
			names = append(names, name)
		}
	}
	return strings.Join(names, " or ")
}

func (r Rule) check(pathNamesBox bool) error {
	switch {
	case r == 0:
		return errors.New("an operation needs an access rule")
	case r.has(ByAnyone) && r != ByAnyone:
		return errors.New("ByAnyone makes the rest of the rule meaningless")
	case r.has(byUsers) && !pathNamesBox:
		return errors.New("a rule for users needs {boxId} or {userId} in the path")
	}
	return nil
}
