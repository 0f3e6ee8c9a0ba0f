package domain

import (
	"slices"
	"strings"
)

const maxHoldNameBytes = 200

// ErrOnHold refuses a removal. Its reason names the holds.
var ErrOnHold = &Error{Kind: Conflict, Code: "on-hold", Reason: "the box is under a legal hold"}

// HoldPlaced keeps retention and erasure from a box until it is released. Holds overlap: each has a name.
type HoldPlaced struct {
	noEffect
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// HoldReleased ends one hold.
type HoldReleased struct {
	noEffect
	Name   string `json:"name"`
	Reason string `json:"reason,omitempty"`
}

// Type implements Event.
func (HoldPlaced) Type() string { return "HoldPlaced" }

// Type implements Event.
func (HoldReleased) Type() string { return "HoldReleased" }

// Subject implements Setting.
func (e HoldPlaced) Subject() string { return holdSubject(e.Name) }

// Subject implements Setting.
func (e HoldReleased) Subject() string { return holdSubject(e.Name) }

func holdSubject(name string) string { return "hold " + Fold(strings.TrimSpace(name)) }

// PlaceHold decides a hold. One of the same name, in any letter case, gets the new reason.
func (b *Box) PlaceHold(name, reason string) ([]Event, error) {
	if err := checkHoldName(name); err != nil {
		return nil, err
	}
	if err := requireReason(reason); err != nil {
		return nil, err
	}
	return b.set(HoldPlaced{Name: strings.TrimSpace(name), Reason: reason})
}

// ReleaseHold decides the end of a hold. Releasing none is no event.
func (b *Box) ReleaseHold(name, reason string) ([]Event, error) {
	if err := checkHoldName(name); err != nil {
		return nil, err
	}
	if err := checkReason(reason); err != nil {
		return nil, err
	}
	hold, held := b.policy.Hold(name)
	if !held && b.Exists() {
		return nil, nil
	}
	return b.set(HoldReleased{Name: hold.Name, Reason: reason})
}

// Hold finds a hold that is in force.
func (p Policy) Hold(name string) (HoldPlaced, bool) {
	hold, held := p[holdSubject(name)].(HoldPlaced)
	return hold, held
}

// Holds lists the holds that are in force, by name.
func (p Policy) Holds() []HoldPlaced {
	var holds []HoldPlaced
	for _, setting := range p {
		if hold, ok := setting.(HoldPlaced); ok {
			holds = append(holds, hold)
		}
	}
	slices.SortFunc(holds, func(a, b HoldPlaced) int { return strings.Compare(a.Name, b.Name) })
	return holds
}

func (b *Box) held() bool { return len(b.policy.Holds()) > 0 }

func (b *Box) checkUnheld() error {
	holds := b.policy.Holds()
	if len(holds) == 0 {
		return nil
	}
	names := mapped(holds, func(h HoldPlaced) string { return h.Name })
	return ErrOnHold.About(b.id.String()).Because("under legal hold: %s", strings.Join(names, ", "))
}

func checkHoldName(name string) error {
	if strings.TrimSpace(name) == "" {
		return ErrInvalid.About("name").Because("a hold needs a name")
	}
	return CheckLine("name", name, maxHoldNameBytes)
}

func checkReason(reason string) error { return CheckText("reason", reason, maxReasonBytes) }

func requireReason(reason string) error {
	if strings.TrimSpace(reason) == "" {
		return ErrInvalid.About("reason").Because("a reason is required")
	}
	return checkReason(reason)
}
