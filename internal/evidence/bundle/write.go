package bundle

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/flate"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"mcstore.example/mcstore/internal/evidence/merkle"
)

var errErased = errors.New("content was erased during the export; export again")

// Write streams a bundle. It reads the events several times, so as to hold none of them and to put
// no plaintext on a disk; its memory grows only by the name of each payload. The manifest comes
// last, so what is written before an error never verifies.
func Write(ctx context.Context, out io.Writer, s Statement, checkpoint merkle.Checkpoint, signer *merkle.Signer, source Source) error {
	w := &writer{
		ctx: ctx, zip: zip.NewWriter(out), source: source,
		manifest: manifest{Statement: s, Members: map[string]digest{}}, checker: newChecker(s, signer.Origin(), checkpoint),
	}
	var compressor *flate.Writer
	w.zip.RegisterCompressor(zip.Deflate, func(to io.Writer) (_ io.WriteCloser, err error) {
		if compressor == nil {
			compressor, err = flate.NewWriter(to, flate.BestSpeed)
		}
		compressor.Reset(to)
		return compressor, err
	})
	if err := w.findEarlier(); err != nil {
		return err
	}
	shown := view{checker: w.checker, events: w.eventsAgain, open: w.open, escape: new(escaper)}
	for _, member := range []struct {
		name  string
		write func(io.Writer) error
	}{
		{eventsName, w.writeEvents},
		{reportName, shown.report},
		{tableName, shown.table},
		{checkpointName, writeBytes(checkpoint.Signed)},
	} {
		written, err := w.member(member.name, zip.Deflate, member.write)
		if err != nil {
			return err
		}
		w.manifest.Members[member.name] = written
	}
	if err := w.writePayloads(); err != nil {
		return err
	}
	text, err := json.MarshalIndent(w.manifest, "", "  ")
	if err != nil {
		return err
	}
	kind := manifestLine
	if shown.escape.changed {
		kind = escapedLine
	}
	signed, err := signer.Sign(kind + string(text) + "\n")
	if err != nil {
		return fmt.Errorf("sign the manifest: %w", err)
	}
	if _, err := w.member(manifestName, zip.Deflate, writeBytes(signed)); err != nil {
		return err
	}
	return w.zip.Close()
}

type writer struct {
	ctx      context.Context
	zip      *zip.Writer
	source   Source
	manifest manifest
	checker  *checker
	earlier  map[uint64]bool
	opened   int // how many plaintexts events.jsonl has
}

func writeBytes(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

func (w *writer) member(name string, method uint16, write func(io.Writer) error) (digest, error) {
	file, err := w.zip.CreateHeader(&zip.FileHeader{Name: name, Method: method, Modified: w.manifest.Created})
	if err != nil {
		return digest{}, err
	}
	measured := newDigester()
	if err := write(io.MultiWriter(file, measured)); err != nil {
		return digest{}, fmt.Errorf("write %s: %w", name, err)
	}
	return measured.digest(), nil
}

func parsing(visit func(*event) error) func(Entry) error {
	return func(entry Entry) error {
		e, err := parse(entry)
		if err != nil {
			return err
		}
		return visit(e)
	}
}

func (w *writer) findEarlier() error {
	s := w.manifest.Statement
	w.earlier = map[uint64]bool{}
	if s.First == 1 {
		return nil
	}
	return w.source.Events(w.ctx, s.First, s.Last, Detail{}, parsing(func(e *event) error {
		e.noteEarlier(s.First, w.earlier)
		return nil
	}))
}

// events visits all of the bundle's events in order, and counts their plaintexts.
func (w *writer) events(withProofs bool, visit func(*event) error) (opened int, err error) {
	s := w.manifest.Statement
	read := func(first, last uint64, withPlaintext bool) error {
		return w.source.Events(w.ctx, first, last, Detail{withPlaintext, withProofs}, parsing(func(e *event) error {
			if e.entry.Plaintext != "" {
				opened++
			}
			return visit(e)
		}))
	}
	starts := slices.AppendSeq(append(s.bounds(), s.First), maps.Keys(w.earlier))
	slices.Sort(starts)
	for _, start := range slices.Compact(starts) {
		switch {
		case s.inPeriod(start):
			err = read(start, s.Last, true)
		case start <= s.Head:
			err = read(start, start, w.earlier[start])
		}
		if err != nil {
			return 0, err
		}
	}
	return opened, nil
}

func (w *writer) eventsAgain(visit func(*event) error) error {
	opened, err := w.events(false, visit)
	if err == nil && opened != w.opened {
		return errErased
	}
	return err
}

func (w *writer) writeEvents(out io.Writer) (err error) {
	buffered := bufio.NewWriter(out)
	lines := json.NewEncoder(buffered)
	lines.SetEscapeHTML(false)
	w.opened, err = w.events(true, func(e *event) error {
		if err := w.checker.next(e); err != nil {
			return err
		}
		return lines.Encode(e.entry)
	})
	if err != nil {
		return err
	}
	return errors.Join(w.checker.finish(), buffered.Flush())
}

func (w *writer) open(p part) (io.ReadCloser, error) {
	if p.Body.Blob == "" {
		return io.NopCloser(bytes.NewReader(p.Body.Inline)), nil
	}
	return w.source.Blob(w.ctx, p.Body.Blob, p.Body.Size)
}

// writePayloads does not compress: a payload is tiny, or most likely compressed already.
func (w *writer) writePayloads() error {
	unwritten := w.checker.payloads
	return w.eventsAgain(func(e *event) error {
		for _, p := range e.storedParts() {
			name := p.member()
			if _, due := unwritten[name]; !due {
				continue
			}
			delete(unwritten, name)
			written, err := w.member(name, zip.Store, func(out io.Writer) error {
				body, err := w.open(p)
				if err != nil {
					return err
				}
				defer body.Close()
				_, err = io.Copy(out, body)
				return err
			})
			if err == nil && written != p.Body.digest {
				err = errors.New("a stored payload is not the one that it records")
			}
			if err != nil {
				return e.fault(err)
			}
		}
		return nil
	})
}
