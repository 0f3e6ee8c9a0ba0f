// Package bundle writes evidence bundles, and verifies them with nothing but a public key.
// docs/evidence.md describes the format.
//
// A verifier renders the report and the table again from the events, and demands the same bytes.
// So all that they show is part of format 1 and never changes: that is why this package reads
// events for itself, and shares no decoder with the rest of the store. A better report is a new
// format, beside this one. The one revision, 1.1, differs only by what an escaper does.
package bundle

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"
	"regexp"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/tlog"
)

// The members, other than payloads.
const (
	reportName     = "report.html"
	tableName      = "events.csv"
	eventsName     = "events.jsonl"
	checkpointName = "checkpoint.txt"
	manifestName   = "manifest.txt"

	payloadFolder = "payloads/"
)

const (
	manifestKind = "mcstore evidence bundle "
	manifestLine = manifestKind + "1\n"
	// escapedLine begins the manifest of a bundle in which an escaper changed something.
	escapedLine  = manifestKind + "1.1\n"
	streamPrefix = "box-"
	// maxLineBytes has room for the largest event and its plaintext, with every byte escaped.
	maxLineBytes = 16 << 20
	// maxEventBytes is twice what a log takes in one append. It bounds a plaintext too.
	maxEventBytes = 2 << 20
	// maxProofBytes has room for the 63 hashes of the longest proof.
	maxProofBytes = 8 << 10
)

// Statement is what the store says that a bundle is.
type Statement struct {
	Box   string    `json:"box"`
	From  time.Time `json:"from,omitzero"`  // the period includes it; zero for the start of the box
	Until time.Time `json:"until,omitzero"` // the period ends before it; zero for no end
	// First and Last are the revisions in the period. If it has none, Last is First-1.
	First   uint64    `json:"first"`
	Last    uint64    `json:"last"`
	Head    uint64    `json:"head"` // the box's newest revision when the export began
	Created time.Time `json:"created"`
	By      string    `json:"by"`
}

var unsafeInName = regexp.MustCompile(`[^0-9A-Za-z.]+`)

// FileName is a name for the bundle that needs no quoting anywhere.
func (s Statement) FileName() string {
	box := unsafeInName.ReplaceAllString(s.Box, "-")
	return "evidence-" + box[:min(len(box), 80)] + "-" + s.Created.Format("20060102T150405Z") + ".zip"
}

func (s Statement) inPeriod(revision uint64) bool { return s.First <= revision && revision <= s.Last }

// bounds are the events that show where the box begins, and that the period has lost neither end.
func (s Statement) bounds() []uint64 {
	bounds := []uint64{1}
	if s.First > 1 {
		bounds = append(bounds, s.First-1)
	}
	if s.Last < s.Head {
		bounds = append(bounds, s.Last+1)
	}
	return bounds
}

// manifest lists no payloads, since the events do.
type manifest struct {
	Statement
	Members map[string]digest `json:"members"`

	escaped bool // it begins with escapedLine
}

type digest struct {
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// digester measures what is written to it.
type digester struct {
	hash hash.Hash
	size int64
}

func newDigester() *digester { return &digester{hash: sha256.New()} }

func (d *digester) Write(p []byte) (int, error) {
	d.size += int64(len(p))
	return d.hash.Write(p)
}

func (d *digester) digest() digest { return digest{d.size, hex.EncodeToString(d.hash.Sum(nil))} }

func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

// Entry is a line of events.jsonl.
type Entry struct {
	Event     string           `json:"event"`               // the stored bytes
	Plaintext string           `json:"plaintext,omitempty"` // of its sealed content; empty if that is not shown
	Index     int64            `json:"index"`               // of its leaf
	Proof     tlog.RecordProof `json:"proof"`
}

// Detail says which of the costly parts of an Entry are needed.
type Detail struct{ Plaintext, Proof bool }

// Source is the history of one box.
type Source interface {
	// Events visits the revisions from first to last. It gives no plaintext that was removed.
	Events(ctx context.Context, first, last uint64, want Detail, visit func(Entry) error) error
	// Blob opens a body that is not inside its plaintext.
	Blob(ctx context.Context, name string, size int64) (io.ReadCloser, error)
}

// extensions has only types that are safe to open from a disk. Markup is not.
var extensions = map[string]string{
	"text/plain": ".txt", "application/pdf": ".pdf",
	"image/jpeg": ".jpg", "image/png": ".png", "image/gif": ".gif", "image/webp": ".webp",
	"audio/mpeg": ".mp3", "audio/amr": ".amr", "audio/wav": ".wav", "video/mp4": ".mp4",
}

// member names a payload by its hash, so that nothing that a sender chose becomes a path.
func (p part) member() string {
	extension, known := extensions[p.mediaType()]
	if !known {
		extension = ".bin"
	}
	return payloadFolder + p.Body.SHA256 + extension
}

func (p part) mediaType() string {
	mediaType, _, _ := strings.Cut(p.ContentType, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}
