package bundle

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/internal/evidence/merkle"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type members map[string]string

func unpack(t testing.TB, data []byte) members {
	files, err := openArchive(bytes.NewReader(data), int64(len(data)))
	check(t, err)
	m := members{}
	for name := range files {
		file, err := files.open(name)
		check(t, err)
		content, err := io.ReadAll(file)
		check(t, err)
		m[name] = string(content)
	}
	return m
}

// verify packs the members, the named ones twice.
func (m members) verify(t testing.TB, key merkle.Key, twice ...string) (Summary, error) {
	var data bytes.Buffer
	w := zip.NewWriter(&data)
	for _, name := range append(slices.Sorted(maps.Keys(m)), twice...) {
		file, err := w.CreateHeader(&zip.FileHeader{Name: name})
		check(t, err)
		_, err = io.WriteString(file, m[name])
		check(t, err)
	}
	check(t, w.Close())
	return Verify(bytes.NewReader(data.Bytes()), int64(data.Len()), key)
}

// format1 is a bundle of made-up messages that format 1 wrote. Never write these files anew.
func format1(t testing.TB, name string) ([]byte, merkle.Key) {
	text, err := os.ReadFile("testdata/format1/key.txt")
	check(t, err)
	key, err := merkle.ParseKey(string(text))
	check(t, err)
	data, err := os.ReadFile("testdata/format1/" + name)
	check(t, err)
	return data, key
}

func TestFormat1StaysVerifiable(t *testing.T) {
	for name, shown := range map[string][]string{
		"box.zip":    {"Straße", "sent as short data", "data:image/png;base64,", "&lt;script&gt;", "removed by retention or erasure", "<mark>Emergency"},
		"period.zip": {"Earlier messages that", "Straße", "Messages deleted"},
	} {
		data, key := format1(t, name)
		if _, err := Verify(bytes.NewReader(data), int64(len(data)), key); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		for _, want := range shown {
			if !strings.Contains(unpack(t, data)[reportName], want) {
				t.Errorf("the report of %s lacks %q", name, want)
			}
		}
	}
}

func TestNoMemberChangesUnnoticed(t *testing.T) {
	data, key := format1(t, "period.zip")
	sound := unpack(t, data)
	_, err := sound.verify(t, key)
	check(t, err)
	refused := func(what string, change func(members), twice ...string) {
		m := maps.Clone(sound)
		change(m)
		if _, err := m.verify(t, key, twice...); err == nil {
			t.Errorf("the bundle verifies with %s", what)
		}
	}
	for name, content := range sound {
		for _, at := range []int{0, len(content) / 2, len(content) - 1} {
			refused(name+" altered", func(m members) { m[name] = content[:at] + string([]byte{content[at] ^ 1}) + content[at+1:] })
		}
		refused(name+" longer", func(m members) { m[name] += "\n" })
		refused(name+" dropped", func(m members) { delete(m, name) })
		refused(name+" twice", func(members) {}, name)
	}
	for _, name := range []string{"note.txt", "../report.html", payloadFolder + hashOf("x") + ".txt"} {
		refused(name+" added", func(m members) { m[name] = "x" })
	}
}

// replica is a Source with the events of a bundle, in a tree of its own and under a key that a test has.
type replica struct {
	entries    []Entry
	blobs      map[string]string
	statement  Statement
	signer     *merkle.Signer
	checkpoint merkle.Checkpoint
	served     func()
}

func newReplica(t testing.TB) *replica {
	data, key := format1(t, "box.zip")
	files, r := unpack(t, data), &replica{blobs: map[string]string{}, served: func() {}}
	var tree merkle.Edge
	for line := range strings.Lines(files[eventsName]) {
		var entry Entry
		check(t, json.Unmarshal([]byte(line), &entry))
		e, err := parse(entry)
		check(t, err)
		for _, p := range e.storedParts() {
			r.blobs[p.Body.Blob] = files[p.member()]
		}
		r.entries = append(r.entries, entry)
		tree.Add([]byte(entry.Event), nil)
	}
	var err error
	for i := range r.entries {
		r.entries[i].Index = int64(i)
		r.entries[i].Proof, err = tlog.ProveRecord(tree.Size(), int64(i), merkle.Tiles(tree.Tile))
		check(t, err)
	}
	r.signer, err = merkle.NewSigner(func(purpose string) []byte {
		sum := sha256.Sum256([]byte(purpose))
		return sum[:]
	})
	check(t, err)
	r.checkpoint, err = r.signer.Checkpoint(tree.Size(), tree.Tile)
	check(t, err)
	data, _ = format1(t, "period.zip")
	period, err := Verify(bytes.NewReader(data), int64(len(data)), key)
	check(t, err)
	r.statement = period.Statement
	return r
}

func (r *replica) Events(_ context.Context, first, last uint64, want Detail, visit func(Entry) error) error {
	for _, entry := range r.entries[first-1 : last] {
		if !want.Plaintext {
			entry.Plaintext = ""
		}
		if err := visit(entry); err != nil {
			return err
		}
	}
	return nil
}

func (r *replica) Blob(_ context.Context, name string, _ int64) (io.ReadCloser, error) {
	r.served()
	return io.NopCloser(strings.NewReader(r.blobs[name])), nil
}

func (r *replica) write(t testing.TB) ([]byte, error) {
	var out bytes.Buffer
	err := Write(t.Context(), &out, r.statement, r.checkpoint, r.signer, r)
	return out.Bytes(), err
}

// sign makes a manifest that fits whatever the members now are.
func (r *replica) sign(t testing.TB, m members, s Statement) {
	signed := manifest{Statement: s, Members: map[string]digest{}}
	for _, name := range []string{checkpointName, eventsName, reportName, tableName} {
		signed.Members[name] = digest{int64(len(m[name])), hashOf(m[name])}
	}
	text, err := json.Marshal(signed)
	check(t, err)
	kind, _, _ := strings.Cut(m[manifestName], "\n")
	note, err := r.signer.Sign(kind + "\n" + string(text) + "\n")
	check(t, err)
	m[manifestName] = string(note)
}

func TestTheStoresOwnSignatureHidesNothing(t *testing.T) {
	r := newReplica(t)
	data, err := r.write(t)
	check(t, err)
	sound := unpack(t, data)
	verdict := func(change func(members, *Statement)) error {
		m, s := maps.Clone(sound), r.statement
		change(m, &s)
		r.sign(t, m, s)
		_, err := m.verify(t, r.signer.Key)
		return err
	}
	check(t, verdict(func(members, *Statement) {}))
	replace := func(name, old, with string) func(members, *Statement) {
		return func(m members, _ *Statement) { m[name] = strings.Replace(m[name], old, with, 1) }
	}
	for _, tc := range []struct {
		change func(members, *Statement)
		want   string
	}{
		{replace(reportName, "Straße", "Street"), "does not show"},
		{replace(tableName, "Straße", "Street"), "does not show"},
		{replace(eventsName, "text/plain", "text/other"), "not the content that it seals"},
		{replace(eventsName, "ObjectsDeleted", "ObjectsFlagged"), "does not lead to the checkpoint"},
		{func(_ members, s *Statement) { s.First++ }, "left out"},
		{func(_ members, s *Statement) { s.Last-- }, "left out"},
		{func(_ members, s *Statement) { s.First-- }, "outside the period"},
		{func(_ members, s *Statement) { s.Box = "sip:other@mc.example" }, "another box"},
	} {
		if err := verdict(tc.change); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("got %v, want %q", err, tc.want)
		}
	}
	for line := range strings.Lines(sound[eventsName]) {
		if err := verdict(replace(eventsName, line, "")); err == nil || !strings.HasPrefix(err.Error(), eventsName) {
			t.Errorf("without %.150s: got %v, want a missing event", line, err)
		}
	}
}

func TestAnErasureDuringTheExportEndsIt(t *testing.T) {
	r := newReplica(t)
	r.statement = Statement{Box: r.statement.Box, First: 1, Last: r.statement.Head, Head: r.statement.Head}
	r.served = func() {
		for i := range r.entries {
			r.entries[i].Plaintext = ""
		}
	}
	if _, err := r.write(t); !errors.Is(err, errErased) {
		t.Errorf("got %v, want %v", err, errErased)
	}
}

func TestACellIsNeverAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"": `""`, "a=b": `"a=b"`, `say "x";=1`: `"say ""x"";=1"`, "=1+1": `"'=1+1"`, " \n@SUM(1)": "\"' \n@SUM(1)\"",
		"+44": `"'+44"`, "-1": `"'-1"`, "\tx": "\"'\tx\"", "＝1": `"'＝1"`, "'quoted": `"''quoted"`,
	} {
		if got := cell(text); got != want {
			t.Errorf("cell(%q) = %q, want %q", text, got, want)
		}
	}
}

func FuzzVerify(f *testing.F) {
	data, key := format1(f, "period.zip")
	want := unpack(f, data)
	f.Add(data)
	f.Add(data[:len(data)/2])
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := Verify(bytes.NewReader(data), int64(len(data)), key); err == nil && !maps.Equal(unpack(t, data), want) {
			t.Error("a bundle with other members verifies")
		}
	})
}

// FuzzEvent reaches what lies behind the signatures.
func FuzzEvent(f *testing.F) {
	for _, entry := range newReplica(f).entries {
		f.Add(entry.Event, []byte("\x03\x01\x78\x00\x03\x01hi"))
	}
	f.Fuzz(func(t *testing.T, stored string, payload []byte) {
		if text := shortData(payload); text != strings.ToValidUTF8(text, "") {
			t.Errorf("got %q, want UTF-8", text)
		}
		if e, err := parse(Entry{Event: stored}); err == nil && len(describe(e, folderNames{}).cells()) != len(columns) {
			t.Error("a row does not fit the columns")
		}
	})
}
