//go:build !race

package bintest

var buildFlags []string
