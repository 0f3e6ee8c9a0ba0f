// Package domain holds the rules of a box: its folders, objects, flags and policy, and the
// events that change them.
//
// Deciding is pure. A method of Box such as Deposit looks at the box and returns events or a
// refusal; it reads no clock, does no I/O and changes nothing. Apply then never refuses,
// because the event has already happened.
//
// The JSON names in this package are the stored format, which docs/events.md describes.
package domain
