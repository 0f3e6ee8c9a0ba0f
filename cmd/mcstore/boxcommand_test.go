package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

// A variable such as MCSTORE_DATA reaches every command that has the flag.
func TestBoxCommandsReuseNoFlagOfTheServer(t *testing.T) {
	sameMeaning := []string{"data", "store-name"}
	commands := newRootCommand().Commands()
	for _, user := range commands {
		for _, server := range commands {
			if user.GroupID != boxGroup || server.Flags().Lookup("listen") == nil {
				continue
			}
			user.Flags().VisitAll(func(flag *pflag.Flag) {
				if server.Flags().Lookup(flag.Name) != nil && !slices.Contains(sameMeaning, flag.Name) {
					t.Errorf("%s and %s both have --%s; want only %q in common", user.Name(), server.Name(), flag.Name, sameMeaning)
				}
			})
		}
	}
}

func TestATypedCredentialOutranksAVariable(t *testing.T) {
	t.Setenv("MCSTORE_AS", "sip:ann@mc.example")
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	c := boxFlags(flags)
	if err := flags.Parse([]string{"--token", "typed"}); err != nil || flagsFromEnvironment(flags) != nil {
		t.Fatal(err)
	}
	source, err := c.tokenSource()
	if err != nil {
		t.Fatal(err)
	}
	if got, err := source(t.Context()); got != "typed" || err != nil {
		t.Errorf("got %q, %v; want the typed token", got, err)
	}
}

func TestTokensAreMintedOnlyForThisMachine(t *testing.T) {
	c := connection{data: t.TempDir()}
	c.config.URL = "https://store.example"
	if err := c.checkMinting(); err == nil || !strings.Contains(err.Error(), "--token") {
		t.Errorf("got %v, want advice to give a token", err)
	}
}

func TestPrintable(t *testing.T) {
	const text = "a\x1b[2J\tb\r\n\u009b\u202e\xff门"
	if got, want := printable(text), `a\x1b[2J\tb\r\n\u009b\u202e`+"\ufffd门"; got != want {
		t.Errorf("printable: got %q, want %q", got, want)
	}
	if got, want := printableLines(text), "a\\x1b[2J\tb\n\\u009b\\u202e\ufffd门"; got != want {
		t.Errorf("printableLines: got %q, want %q", got, want)
	}
}
