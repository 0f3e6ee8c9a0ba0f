package bundle

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/internal/evidence/merkle"
)

// withMessage is a box whose only event stores a text file.
func withMessage(t *testing.T, text, fileName string) *replica {
	r := newReplica(t)
	name, err := json.Marshal(fileName)
	check(t, err)
	plaintext := fmt.Sprintf(`{"content":{"payload":{"parts":[{"contentType":"text/plain","fileName":%s,"body":{"size":%d,"sha256":%q,"inline":%q}}]}}}`,
		name, len(text), hashOf(text), base64.StdEncoding.EncodeToString([]byte(text)))
	stored := fmt.Sprintf(`{"stream":"box-sip:a@b","revision":1,"type":"ObjectStored","time":"2026-03-01T12:00:00Z","sealed":{"sha256":%q}}`, hashOf(plaintext))
	var tree merkle.Edge
	tree.Add([]byte(stored), nil)
	r.entries = []Entry{{Event: stored, Plaintext: plaintext, Proof: tlog.RecordProof{}}}
	r.statement = Statement{Box: "sip:a@b", First: 1, Last: 1, Head: 1}
	r.checkpoint, err = r.signer.Checkpoint(1, tree.Tile)
	check(t, err)
	return r
}

func (r *replica) verified(t *testing.T) members {
	t.Helper()
	data, err := r.write(t)
	check(t, err)
	m := unpack(t, data)
	_, err = m.verify(t, r.signer.Key)
	check(t, err)
	return m
}

var formulaAfterAnySeparator = regexp.MustCompile(`[;\t\r\n][\s"\x{a0}]*[-=+@＝]`)

func TestNoSeparatorStartsAFormula(t *testing.T) {
	for text, want := range map[string]string{
		";=2+2":          ";'=2+2",
		"a\t@SUM(1)":     "a\t'@SUM(1)",
		"a\r\n-1;+1":     "a\r\n'-1;'+1",
		"a; \u00a0\"＝1":  "a; \u00a0\"\"'＝1",
		"=1;=2":          `"'=1;'=2"`,
		"a;b=1;;\t;=2\n": "a;b=1;;\t;'=2",
	} {
		m := withMessage(t, text, "x;=1.txt").verified(t)
		if table := m[tableName]; !strings.Contains(table, want) || formulaAfterAnySeparator.MatchString(table) {
			t.Errorf("%q: got the table %q, want %q in it and no formula", text, table, want)
		}
	}
}

func TestDirectionOverridesAreShown(t *testing.T) {
	m := withMessage(t, "do \u2067not", "photo\u202egnp.exe").verified(t)
	for _, name := range []string{reportName, tableName} {
		if got := m[name]; strings.ContainsAny(got, "\u202e\u2067") || !strings.Contains(got, "photo[U+202E]gnp.exe") || !strings.Contains(got, "do [U+2067]not") {
			t.Errorf("%s does not spell the overrides out", name)
		}
	}
}

func TestOnlyABundleThatNeedsEscapesIsOfRevision11(t *testing.T) {
	if m := withMessage(t, "a; b-c\n=", "x").verified(t); !strings.HasPrefix(m[manifestName], "mcstore evidence bundle 1.1\n") {
		t.Errorf("with an escape, the manifest is %.30q", m[manifestName])
	}
	if m := withMessage(t, "=1; b-c\nשלום\u200f", "x").verified(t); !strings.HasPrefix(m[manifestName], "mcstore evidence bundle 1\n") {
		t.Errorf("with none, the manifest is %.30q", m[manifestName])
	}
}

func TestFormat1IsVerifiedWithoutEscapes(t *testing.T) {
	r := withMessage(t, ";=2+2", "\u202e")
	m := r.verified(t)
	m[manifestName] = manifestLine
	r.sign(t, m, r.statement)
	if _, err := m.verify(t, r.signer.Key); err == nil {
		t.Error("escapes passed under a manifest of format 1")
	}
	unescaped := strings.NewReplacer(";'=", ";=", "[U+202E]", "\u202e")
	m[tableName], m[reportName] = unescaped.Replace(m[tableName]), unescaped.Replace(m[reportName])
	r.sign(t, m, r.statement)
	_, err := m.verify(t, r.signer.Key)
	check(t, err)
}

func TestAnEntryPastALimitIsRefused(t *testing.T) {
	r := withMessage(t, "text", "name")
	for field, value := range map[string]string{
		"event":     `"` + strings.Repeat(" ", maxEventBytes+1) + `"`,
		"plaintext": `"` + strings.Repeat(" ", maxEventBytes+1) + `"`,
		"proof":     "[" + strings.Repeat("null,", maxProofBytes) + "null]",
	} {
		m := r.verified(t)
		m[eventsName] = fmt.Sprintf("{%q:%s}\n", field, value)
		r.sign(t, m, r.statement)
		if _, err := m.verify(t, r.signer.Key); err == nil || !strings.Contains(err.Error(), "the limit is") {
			t.Errorf("%s: got %v, want a refusal that names the limit", field, err)
		}
	}
}
