//go:build race

package bintest

// Building as the test was built reuses its compiled packages, and lets the detector watch the program too.
var buildFlags = []string{"-race"}
