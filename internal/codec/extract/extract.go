// Package extract finds what can be searched in a payload: its text, its file names,
// and the information elements of its MCData parts.
//
// It runs inside a projection, so its result depends on the stored bytes alone and no
// payload can make it fail. What it cannot read, or what lies past a limit, is not indexed.
package extract

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/charset"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

// MaxTextBytes is the most text that is taken from one object.
const MaxTextBytes = 4 << 20

// These bound the memory and time that one object costs.
const (
	maxPartBytes     = 2 * MaxTextBytes // held of one part: enough for all the text in UTF-16
	maxLoadedBytes   = 32 << 20         // held of all parts, one after another
	maxScannedBytes  = 64 << 20         // passed over in containers
	maxDepth         = 8                // containers around a part
	maxNestedParts   = 1000
	maxHeaderFields  = 50_000 // of all nested parts
	maxFileNameBytes = 4 << 10
)

// Searchable returns what the store derives from the payload: text, file names, and the
// MCData attributes whose names the depositor did not use. All of it is storable text.
//
// open reads a body, inline or not, and is called only for parts that can yield something.
// The only error is one from open or its reader, wrapped; try again when the store is back.
func Searchable(content domain.Content, open func(domain.Body) (io.ReadCloser, error)) (domain.Searchable, error) {
	x := newExtraction()
	for i, part := range content.Payload.Parts {
		x.addFileName(part.FileName)
		if err := x.readStored(part, open); err != nil {
			return domain.Searchable{}, fmt.Errorf("read payload part %d for indexing: %w", i+1, err)
		}
	}
	if x.mcdata != nil {
		x.addMCData(content.Attributes)
	}
	return x.found, nil
}

// ReadBytes is the size of the parts that Searchable may open.
func ReadBytes(content domain.Content) (size int64) {
	x := newExtraction()
	for _, part := range content.Payload.Parts {
		if part.Body.Size > 0 && x.kindOf(part.ContentType, 0) != opaque {
			size += part.Body.Size
		}
	}
	return size
}

func newExtraction() extraction {
	return extraction{textLeft: MaxTextBytes, loadLeft: maxLoadedBytes, scanLeft: maxScannedBytes, partsLeft: maxNestedParts, fieldsLeft: maxHeaderFields}
}

// extraction is the work on one object.
type extraction struct {
	found  domain.Searchable
	mcdata *mcdata.Communication // nil until there is such a part

	textLeft, partsLeft, fieldsLeft int
	loadLeft, scanLeft              int64
}

// entity is a part at any depth.
type entity struct {
	contentType string
	body        io.Reader // free of transfer encoding
	size        int64     // zero if unknown
	depth       int
}

func (e entity) param(name string) string { return mimeparts.Parse(e.contentType).Param(name) }

// kind says how a part is read.
type kind int

const (
	opaque kind = iota
	plainText
	htmlText
	mcdataBody
	multipartBody
	cpimBody
)

// kindOf also calls a part opaque when a limit leaves nothing to gain from it.
func (x *extraction) kindOf(contentType string, depth int) kind {
	mediaType := mimeparts.Parse(contentType).Type
	nests := depth < maxDepth && x.partsLeft > 0 && x.fieldsLeft > 0
	switch {
	case x.loadLeft == 0:
		return opaque
	case mcdata.Describes(mediaType):
		return mcdataBody
	case nests && strings.HasPrefix(mediaType, "multipart/"):
		return multipartBody
	case nests && mediaType == "message/cpim":
		return cpimBody
	case x.textLeft == 0:
		return opaque
	case mediaType == "text/html", mediaType == "application/xhtml+xml":
		return htmlText
	case strings.HasPrefix(mediaType, "text/"):
		return plainText
	}
	return opaque
}

func (x *extraction) readStored(part domain.Part, open func(domain.Body) (io.ReadCloser, error)) error {
	k := x.kindOf(part.ContentType, 0)
	if k == opaque || !part.Stored() {
		return nil
	}
	body, err := open(part.Body)
	if err != nil {
		return err
	}
	defer body.Close()
	stored := &watchedReader{Reader: body}
	e := entity{contentType: part.ContentType, body: stored, size: part.Body.Size}
	if k == multipartBody || k == cpimBody {
		// Charged in advance, because how far a parser reads ahead varies with the reader.
		allowed := min(part.Body.Size, x.scanLeft)
		x.scanLeft -= allowed
		e.body = io.LimitReader(stored, allowed)
	}
	x.read(k, e)
	return stored.err
}

func (x *extraction) read(k kind, e entity) {
	switch k {
	case plainText:
		x.addText(charset.DecodeLossy(x.load(e), e.param("charset")))
	case htmlText:
		x.addText(visibleText(x.load(e), e.param("charset")))
	case mcdataBody:
		if x.mcdata == nil {
			x.mcdata = new(mcdata.Communication)
		}
		_ = x.mcdata.Add(e.contentType, x.load(e)) // it keeps what it can read
	case multipartBody:
		x.readMultipart(e)
	case cpimBody:
		x.readCPIM(e)
	case opaque:
	}
}

// load returns as much of a body as the limits allow and as can be read.
func (x *extraction) load(e entity) []byte {
	limit := min(maxPartBytes, x.loadLeft)
	buffer := bytes.NewBuffer(make([]byte, 0, min(max(e.size, 0), limit)+bytes.MinRead))
	n, _ := buffer.ReadFrom(io.LimitReader(e.body, limit)) // the watchedReader has any error that is not the payload's fault
	x.loadLeft -= n
	return buffer.Bytes()
}

func (x *extraction) addText(text string) {
	if text = strings.TrimSpace(text); text == "" {
		return
	}
	kept, whole := cleanPrefix(text, x.textLeft)
	if x.textLeft -= len(kept); !whole {
		x.textLeft = 0
	}
	if kept != "" {
		x.found.Text = append(x.found.Text, kept)
	}
}

func (x *extraction) addFileName(name string) {
	if name, _ = cleanPrefix(name, maxFileNameBytes); name != "" && !slices.Contains(x.found.FileNames, name) {
		x.found.FileNames = append(x.found.FileNames, name)
	}
}

func (x *extraction) addMCData(deposited domain.Attributes) {
	for _, m := range x.mcdata.Messages {
		x.addFileName(mcdata.ParseFileMetadata(m.Metadata).Name)
		for _, payload := range m.Payloads {
			x.addText(payload.Text())
		}
	}
	for _, a := range x.mcdata.Attributes() {
		given := func(d domain.Attribute) bool { return strings.EqualFold(d.Name, a.Name) }
		if !slices.ContainsFunc(deposited, given) {
			x.found.Attributes = append(x.found.Attributes, a)
		}
	}
}

// cleanPrefix returns storable text of at most limit bytes, and whether that is all of it.
func cleanPrefix(text string, limit int) (prefix string, whole bool) {
	// Cleaning never shortens, so what lies well past the limit need not be cleaned.
	text = domain.CleanText(text[:min(len(text), limit+utf8.UTFMax)])
	if len(text) <= limit {
		return text, true
	}
	for !utf8.RuneStart(text[limit]) {
		limit--
	}
	return strings.Clone(text[:limit]), false
}

// watchedReader remembers a failure of the store, which parsers would report like bad syntax.
type watchedReader struct {
	io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != nil && err != io.EOF && w.err == nil {
		w.err = err
	}
	return n, err
}
