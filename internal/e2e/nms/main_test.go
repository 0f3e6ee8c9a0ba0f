package nms

import (
	"flag"
	"log"
	"testing"

	"mcstore.example/mcstore/internal/testkit/pgtest"
)

func TestMain(m *testing.M) {
	// The command line overrides these: -rapid.seed=0 -rapid.checks=500 explores afresh, for longer.
	for name, value := range map[string]string{"rapid.seed": "24282", "rapid.checks": "10", "rapid.steps": "30", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	pgtest.Main(m)
}
