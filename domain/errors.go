package domain

import "fmt"

// Kind tells an edge, HTTP or SIP, which class of answer an error deserves.
type Kind int

// The kinds of error.
const (
	Invalid     Kind = iota + 1 // the request is wrong in itself
	NotFound                    // it addresses something that does not exist
	Conflict                    // it clashes with what the box holds
	Forbidden                   // a rule or a limit of the box forbids it
	TooLarge                    // it is past a limit on size
	Unavailable                 // it may succeed if sent again later
	Upstream                    // another server refused or failed
)

// Error is a refusal that may be shown to the caller. Two errors match under
// errors.Is when their codes do.
type Error struct {
	Kind   Kind
	Code   string   // stable
	Part   string   // the field or item at fault; empty if the request as a whole is
	Reason string   // the cause, for a person
	Valid  []string // with ErrUnknownChoice, the values that Part accepts
}

// The refusals. Use About to name the part at fault.
var (
	ErrInvalid       = &Error{Kind: Invalid, Code: "invalid", Reason: "invalid value"}
	ErrUnknownChoice = &Error{Kind: Invalid, Code: "unknown-choice", Reason: "not one of the valid values"}
	ErrUnknownPreset = &Error{Kind: Invalid, Code: "unknown-preset", Reason: "no such preset search"}
	ErrNoParent      = &Error{Kind: Invalid, Code: "no-parent", Reason: "no such folder to put it in"}
	ErrCycle         = &Error{Kind: Invalid, Code: "cycle", Reason: "a folder cannot go inside itself"}
	ErrNoBox         = &Error{Kind: NotFound, Code: "no-box", Reason: "no such box"}
	ErrNoFolder      = &Error{Kind: NotFound, Code: "no-folder", Reason: "no such folder"}
	ErrNoObject      = &Error{Kind: NotFound, Code: "no-object", Reason: "no such object"}
	ErrNameTaken     = &Error{Kind: Conflict, Code: "name-taken", Reason: "a folder of that name is there already"}
	ErrKeyReused     = &Error{Kind: Conflict, Code: "key-reused", Reason: "the idempotency key was used for different content"}
	ErrStale         = &Error{Kind: Conflict, Code: "stale", Reason: "another change came first"}
	ErrProtected     = &Error{Kind: Forbidden, Code: "protected", Reason: "the root and the Inbox cannot be renamed, moved or deleted"}
	ErrTooMany       = &Error{Kind: Forbidden, Code: "too-many", Reason: "past a limit on number"}
	ErrQuota         = &Error{Kind: Forbidden, Code: "quota", Reason: "the box is full"}
	ErrForeignLink   = &Error{Kind: Forbidden, Code: "foreign-link", Reason: "the link is not to a configured content server"}
	ErrTooLarge      = &Error{Kind: TooLarge, Code: "too-large", Reason: "past a limit on size"}
	ErrUnavailable   = &Error{Kind: Unavailable, Code: "unavailable", Reason: "the store is unavailable; try again"}
	ErrFileRefused   = &Error{Kind: Upstream, Code: "file-refused", Reason: "the content server will not give the file"}
)

func (e *Error) Error() string {
	if e.Part == "" {
		return e.Reason
	}
	return e.Part + ": " + e.Reason
}

// Is matches by code.
func (e *Error) Is(target error) bool {
	other, ok := target.(*Error)
	return ok && other.Code == e.Code
}

// About returns the same refusal for the named field or item.
func (e *Error) About(part string) *Error {
	about := *e
	about.Part = part
	return &about
}

// Because returns the same refusal with a more exact cause.
func (e *Error) Because(format string, args ...any) *Error {
	because := *e
	because.Reason = fmt.Sprintf(format, args...)
	return &because
}

func unknownChoice(part, got string, valid ...string) *Error {
	err := ErrUnknownChoice.About(part).Because("%.64q is not one of the valid values", got)
	err.Valid = valid
	return err
}
