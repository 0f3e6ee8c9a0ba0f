package bundle

import (
	"archive/zip"
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"mcstore.example/mcstore/internal/evidence/merkle"
)

// Verify checks a bundle against the public key of the store, and nothing else. Any error
// means that the bundle is not to be relied on, and says what is wrong with it.
func Verify(file io.ReaderAt, size int64, key merkle.Key) (Summary, error) {
	files, err := openArchive(file, size)
	if err != nil {
		return Summary{}, err
	}
	m, err := files.manifest(key)
	if err != nil {
		return Summary{}, fmt.Errorf("%s: %w", manifestName, err)
	}
	fixed := []string{checkpointName, eventsName, reportName, tableName}
	for _, name := range fixed {
		if err := files.check(name, m.Members[name]); err != nil {
			return Summary{}, err
		}
	}
	checkpoint, err := files.checkpoint(key)
	if err != nil {
		return Summary{}, fmt.Errorf("%s: %w", checkpointName, err)
	}
	c := newChecker(m.Statement, key.Origin(), checkpoint)
	if err = files.events(c.next); err == nil {
		err = c.finish()
	}
	if err != nil {
		return Summary{}, fmt.Errorf("%s: %w", eventsName, err)
	}
	for name, want := range c.payloads {
		if err := files.check(name, want); err != nil {
			return Summary{}, err
		}
	}
	for name := range files {
		if _, isPayload := c.payloads[name]; !isPayload && name != manifestName && !slices.Contains(fixed, name) {
			return Summary{}, fmt.Errorf("%q was added to the bundle", name)
		}
	}
	shown := view{checker: c, events: files.events, open: func(p part) (io.ReadCloser, error) { return files.open(p.member()) }}
	if m.escaped {
		shown.escape = new(escaper)
	}
	for name, render := range map[string]func(io.Writer) error{reportName: shown.report, tableName: shown.table} {
		rendered := newDigester()
		if err := render(rendered); err != nil {
			return Summary{}, fmt.Errorf("render %s again: %w", name, err)
		}
		if rendered.digest() != m.Members[name] {
			return Summary{}, fmt.Errorf("%s is signed, but does not show what the events hold", name)
		}
	}
	return c.summary, nil
}

type archive map[string]*zip.File

func openArchive(file io.ReaderAt, size int64) (archive, error) {
	reader, err := zip.NewReader(file, size)
	if err != nil {
		return nil, fmt.Errorf("it is no ZIP file, or is cut short: %w", err)
	}
	files := make(archive, len(reader.File))
	for _, f := range reader.File {
		switch {
		case f.Name == payloadFolder && f.UncompressedSize64 == 0: // tools add it when they pack a bundle again
		case files[f.Name] != nil:
			return nil, fmt.Errorf("%q is in the bundle twice", f.Name)
		case !f.Mode().IsRegular():
			return nil, fmt.Errorf("%q is not a plain file", f.Name)
		default:
			files[f.Name] = f
		}
	}
	return files, nil
}

func (a archive) open(name string) (io.ReadCloser, error) {
	if a[name] == nil {
		return nil, errors.New("it is missing from the bundle")
	}
	return a[name].Open()
}

// check unpacks no more than the size that it expects.
func (a archive) check(name string, want digest) error {
	file, err := a.open(name)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	defer file.Close()
	got := newDigester()
	if _, err := io.Copy(got, io.LimitReader(file, want.Size+1)); err != nil {
		return fmt.Errorf("%s is damaged: %w", name, err)
	}
	if got.digest() != want {
		return fmt.Errorf("%s was altered", name)
	}
	return nil
}

func (a archive) signed(name string) ([]byte, error) {
	file, err := a.open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return merkle.ReadSigned(file)
}

func (a archive) manifest(key merkle.Key) (m manifest, err error) {
	signed, err := a.signed(manifestName)
	if err != nil {
		return m, err
	}
	text, err := key.Open(signed)
	if err != nil {
		return m, err
	}
	_, body, _ := strings.Cut(text, "\n")
	switch m.escaped = strings.HasPrefix(text, escapedLine); {
	case m.escaped, strings.HasPrefix(text, manifestLine):
		err = json.Unmarshal([]byte(body), &m)
		return m, err
	case strings.HasPrefix(text, manifestKind):
		return m, errors.New("a newer mcstore wrote the bundle; verify it with that one")
	}
	return m, errors.New("it is signed, but is no manifest")
}

func (a archive) checkpoint(key merkle.Key) (merkle.Checkpoint, error) {
	signed, err := a.signed(checkpointName)
	if err != nil {
		return merkle.Checkpoint{}, err
	}
	return key.OpenCheckpoint(signed)
}

func (a archive) events(visit func(*event) error) error {
	file, err := a.open(eventsName)
	if err != nil {
		return err
	}
	defer file.Close()
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, maxLineBytes)
	for number := 1; lines.Scan(); number++ {
		entry, err := readEntry(lines.Bytes())
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
		if err := parsing(visit)(entry); err != nil {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("a line is too long: the limit is %d bytes", maxLineBytes)
	}
	return lines.Err()
}

// readEntry checks sizes before it decodes any list, which can take many times the memory of its text.
func readEntry(line []byte) (Entry, error) {
	var raw struct {
		Entry
		Proof json.RawMessage `json:"proof"`
	}
	switch err := json.Unmarshal(line, &raw); {
	case err != nil:
		return Entry{}, err
	case max(len(raw.Event), len(raw.Plaintext)) > maxEventBytes:
		return Entry{}, fmt.Errorf("its event or plaintext is too large: the limit is %d bytes", maxEventBytes)
	case len(raw.Proof) > maxProofBytes:
		return Entry{}, fmt.Errorf("its proof is too large: the limit is %d bytes", maxProofBytes)
	case raw.Proof == nil:
		return raw.Entry, nil
	}
	err := json.Unmarshal(raw.Proof, &raw.Entry.Proof)
	return raw.Entry, err
}
