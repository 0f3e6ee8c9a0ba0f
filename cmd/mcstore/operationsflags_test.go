package main

import (
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/internal/app"
)

func TestOperationsFlagsAreChecked(t *testing.T) {
	for arg, ok := range map[string]bool{
		"--pprof-listen=127.0.0.1:6060": true, "--pprof-listen=:6060": false, "--pprof-listen=0.0.0.0:6060": false,
		"--drain-delay=5s": true, "--drain-delay=-5s": false,
	} {
		flags := pflag.NewFlagSet("", pflag.ContinueOnError)
		finish := operationsFlags(flags, new(app.OperationsConfig), false)
		if err := flags.Parse([]string{arg}); err != nil {
			t.Fatal(err)
		}
		name, _, _ := strings.Cut(arg, "=")
		if err := finish(); (err == nil) != ok || err != nil && !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v; want accepted to be %t, and any error to name the flag", arg, err, ok)
		}
	}
}
