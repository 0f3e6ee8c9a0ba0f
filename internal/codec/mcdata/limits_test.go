package mcdata

import (
	"errors"
	"strings"
	"testing"
)

func TestRepeatedShapesAreRefused(t *testing.T) {
	for inside, want := range map[string]string{
		"<a" + strings.Repeat(` a=""`, 257) + "/>":        "256 attributes",
		"<a" + strings.Repeat(` xmlns:a="b"`, 257) + "/>": "namespace declarations",
		"<" + strings.Repeat("a", 1025) + "/>":            "1024 bytes in a name",
		strings.Repeat("<a/>", maxXMLNodes):               "100000 elements and attributes",
		strings.Repeat(`<a b=""/>`, maxXMLNodes/2):        "100000 elements and attributes",
	} {
		_, err := DecodeProfile([]byte("<mcdata-user-profile>"+inside+"</mcdata-user-profile>"), "")
		if !errors.Is(err, ErrMalformed) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %.200v, want a refusal with %q", inside, err, want)
		}
	}
}

func TestACommunicationHasALimitOnItsXML(t *testing.T) {
	const entry = `<entry uri="sip:a@b"/>`
	entries := (MaxXMLBytes - 100) / len(entry)
	longest := []byte("<resource-lists>" + strings.Repeat(entry, entries) + "</resource-lists>")
	var c Communication
	if err := errors.Join(c.Add(MediaResourceLists, longest), c.Add(MediaResourceLists, longest)); err != nil {
		t.Fatal(err)
	}
	if err := c.Add(MediaResourceLists, longest); !errors.Is(err, ErrMalformed) || len(c.Recipients) != 2*entries {
		t.Errorf("a third list: got %v and %d recipients, want a refusal and %d", err, len(c.Recipients), 2*entries)
	}
}
