package domain

import "reflect"

// Setting is an event that states the whole of one subject of a box's policy, such as one
// grant. The latest event on each subject is therefore all that a decision needs.
type Setting interface {
	Event
	Subject() string
}

// Policy is the latest Setting on each subject.
type Policy map[string]Setting

// noEffect is embedded by events that touch no folder or object.
type noEffect struct{}

// Effect implements Event.
func (noEffect) Effect() Effect { return Effect{} }

// set decides a setting, which is no event if it is in force already.
func (b *Box) set(setting Setting) ([]Event, error) {
	switch {
	case !b.Exists():
		return nil, b.errNoBox()
	case reflect.DeepEqual(b.policy[setting.Subject()], setting):
		return nil, nil
	}
	return []Event{setting}, nil
}
