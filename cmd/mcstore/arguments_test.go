package main

import (
	"io"
	"slices"
	"strings"
	"testing"
)

func TestNoValueOfARepeatedFlagIsDropped(t *testing.T) {
	for _, cmd := range allCommands()[1:] {
		for _, flag := range flagsOf(cmd) {
			path := strings.Fields(cmd.CommandPath())[1:]
			if path[0] == "completion" {
				continue
			}
			twice := func(second string) error {
				return checkFlags(slices.Concat(path, []string{"--" + flag.Name + "=1", "--" + flag.Name + "=" + second}))
			}
			if (twice("0") == nil) != strings.Contains(flag.Usage, "repeatable") || twice("1") != nil {
				t.Errorf("%s --%s: got %v for two values and %v for one value twice", cmd.CommandPath(), flag.Name, twice("0"), twice("1"))
			}
		}
	}
}

func TestAFlagIsNotTakenAsAValue(t *testing.T) {
	for line, refused := range map[string]bool{
		"admin erase sip:ann@x --reason --dry-run":      true,
		"admin erase sip:ann@x --reason --dry-run=true": true,
		"admin erase sip:ann@x --reason=--dry-run":      false,
		"deposit --text --urgent--":                     false,
		"search -- --box --json":                        false,
		"list --help":                                   false,
	} {
		if err := checkFlags(strings.Fields(line)); (err != nil) != refused {
			t.Errorf("mcstore %s: got %v, want refused: %t", line, err, refused)
		}
	}
}

// None of these has a credential, so one that passes the check of its arguments asks for that.
func TestArgumentsInTheWrongPlace(t *testing.T) {
	const passes = "say who you are"
	for line, want := range map[string]string{
		"admin hold sip:ann@x sip:bo@x --reason r":           "one box at a time",
		"admin hold sip:ann@x <SIP:bo@x> --reason r":         "one box at a time",
		"admin hold sip:ann@x bo@fire.example --reason r":    "one box at a time",
		"admin hold sip:ann@x tel:+1555 --reason r":          "one box at a time",
		"admin hold case:118 sip:ann@x --reason r":           "the box comes first",
		"admin hold sip:ann@x sip:bo@x case --reason r":      "Usage: mcstore admin hold BOX NAME",
		"admin hold sip:ann@x,sip:bo@x case --reason r":      "is a list",
		"admin hold sip:ann@x case:118 --reason r":           passes,
		"admin hold sip:ann@x fire@depot --reason r":         passes,
		"admin release sip:ann@x sip:bo@x":                   passes, // such a hold may exist
		"admin grant sip:ann@x sip:bo@x;sip:cy@x read":       "is a list",
		"admin create sip:ann@x,sip:bo@x":                    "is a list",
		"admin create sip:+1555@x;user=phone":                passes,
		"audit export sip:ann@x sip:bo@x":                    "not a file",
		"audit export sip:ann@x sip:ann@x.zip":               passes,
		"deposit - -":                                        "only once",
		"profile sip:ann@x":                                  "unknown command",
		"storage-control sip:ann@x":                          "unknown command",
		"storage-control enable --group sip:one@x sip:two@x": "unknown command",
	} {
		root := newRootCommand()
		root.SetArgs(strings.Fields(line))
		root.SetOut(io.Discard)
		if err := root.Execute(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("mcstore %s: got %v, want %q", line, err, want)
		}
	}
}
