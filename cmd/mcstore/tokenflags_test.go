package main

import (
	"reflect"
	"testing"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/internal/auth/tokens"
)

func TestAuditBoxFlag(t *testing.T) {
	const box = "sip:engine@fire.example"
	for pair, want := range map[string]map[string][]string{
		"ann = SIP:engine@FIRE.example": {"ann": {box}},
		"CN=Ann,O=Audit=" + box:         {"CN=Ann,O=Audit": {box}},
		"YW5u===" + box + ";user=phone": {"YW5u==": {box + ";user=phone"}},
		"chief=*":                       {"chief": {tokens.AllBoxes}},
		"=" + box:                       nil,
		"*=" + box:                      nil,
		"ann,bo=" + box:                 nil,
		"ann=engine":                    nil,
		box:                             nil,
	} {
		var config tokens.Config
		flags := pflag.NewFlagSet("", pflag.ContinueOnError)
		finish := tokenFlags(flags, &config)
		if err := flags.Set("audit-box", pair); err != nil {
			t.Fatal(err)
		}
		if err := finish(); (err != nil) != (want == nil) || err == nil && !reflect.DeepEqual(config.AuditBoxes, want) {
			t.Errorf("--audit-box %q: got %v, %v; want %v", pair, config.AuditBoxes, err, want)
		}
	}
}
